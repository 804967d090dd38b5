"""A child process that ends with its parent, and takes all that it has started with it."""

import sys

if sys.platform == "win32":
    from gpa._system.windows.child import ChildProcess, Selector, settle_in
else:
    from gpa._system.posix.child import ChildProcess, Selector, settle_in

__all__ = ["ChildProcess", "Selector", "settle_in"]
