"""The `auto` of numerics 1, and the engines that came with it."""

from gpa._frozen.v1.controller import FirstAutoController as AutoController
from gpa._frozen.v1.single import CMAEngine
from gpa.engines.single import CompassEngine, NewtonEngine

__all__ = ["ENGINES", "AutoController"]

ENGINES = CMAEngine(), NewtonEngine(), CompassEngine()
