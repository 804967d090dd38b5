"""Plain NumPy versions of the C kernels. They are the specification."""
