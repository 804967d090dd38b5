"""Completing the docstrings of methods, so that `help` shows every setting."""

from dataclasses import fields

from gpa._docstrings import parameters, with_parameters
from gpa.engines import DEEngine, PSOEngine
from gpa.methods.base import Method
from gpa.methods.fixed import Swarm


def describe_settings(*methods: type[Method]) -> None:
    """Each setting is described by the nearest base class that does so, or else by the engine."""
    bases = {base for method in methods for base in method.__mro__}
    own = {base: parameters(base.__doc__) for base in bases}
    of_de, of_pso = parameters(DEEngine.__doc__), parameters(PSOEngine.__doc__)
    for method in methods:
        engine = of_pso if issubclass(method, Swarm) else of_de
        sources = [*(own[base] for base in method.__mro__), engine]
        names = [field.name for field in fields(method)]
        names.sort(key=lambda name: name not in own[method] and name not in engine)
        entries = [next((s[name] for s in sources if name in s), "") for name in names]
        method.__doc__ = with_parameters(method.__doc__, entries)
