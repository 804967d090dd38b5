"""The controller behind `auto`, under the names that release 0.2.0 offered."""

from gpa._util.extras import forwarding

__all__ = ["PARTS", "AutoController"]  # noqa: F822
__getattr__ = forwarding(__name__, __all__, "gpa.run.numerics")
