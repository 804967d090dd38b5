"""The `auto` of numerics 2, the engines that came with it, and the end of its fits."""

from gpa._frozen.v2 import local, wide
from gpa._frozen.v2.controller import PARTS, AutoController
from gpa._frozen.v2.slopes import Slopes

__all__ = ["ENGINES", "PARTS", "AutoController", "Slopes"]

ENGINES = *local.ENGINES, local.BUNDLE, wide.LAGRANGIAN, wide.RELAXED
