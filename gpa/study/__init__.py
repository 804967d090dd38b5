"""Studies: sweeps of methods × problems × seeds, their store, statistics and reports."""

import lazy_loader

# The names of __init__.pyi load on first use, which spares a sweep's workers the reports.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in __all__ if name != "statistics"]
