"""The controller behind `auto`; docs/auto.md describes it."""

from gpa.adaptation.auto.controller import AutoController
from gpa.adaptation.auto.table import PARTS

__all__ = ["PARTS", "AutoController"]
