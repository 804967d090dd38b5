"""One run: its options, budget, stops, checkpoints and result."""

from gpa.run.ask_tell import Run
from gpa.run.driver import minimize
from gpa.run.options import Options

__all__ = ["Options", "Run", "minimize"]
