"""The controller behind `auto`: it decides, stage by stage, which engine gets the evaluations."""

from gpa.adaptation.auto.plan import PARTS, AutoController

__all__ = ["PARTS", "AutoController"]
