"""The `auto` of numerics 2, and the engines that came with it."""

from gpa._frozen.v2 import local, wide
from gpa._frozen.v2.controller import PARTS, AutoController

__all__ = ["ENGINES", "PARTS", "AutoController"]

ENGINES = *local.ENGINES, local.BUNDLE, wide.LAGRANGIAN, wide.RELAXED
