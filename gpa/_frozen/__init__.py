"""What only an older `numerics` needs. Released results and checkpoints depend on every step here.

This code gets no new features and is not restyled. Only `gpa.run.numerics` imports it.
"""
