"""Which of an engine's parameters a controller adapts, and from where."""

from collections.abc import Iterable, Mapping
from typing import Any

from gpa import _checks
from gpa.engines.parameters import Continuous, Parameter
from gpa.engines.protocol import Engine


def first_values(engine: Engine, start: Mapping[str, Any] | None) -> dict[str, Any]:
    """The engine's own first values, overridden by `start`."""
    if not isinstance(start, Mapping | None):
        raise TypeError(f"start must be a dict such as {engine.defaults()}, got {start!r}")
    declared = {parameter.name: parameter for parameter in engine.parameters}
    values = engine.defaults()
    for name, value in (start or {}).items():
        values[name] = declared[_checks.choice("parameter", name, declared)].check(value)
    return values


def adapted(
    engine: Engine,
    adapt: Iterable[str | Parameter],
    start: Mapping[str, Any] | None,
    step: float | None,
) -> list[Parameter]:
    """The parameters to adapt. A name stands for the engine's own description of it."""
    if isinstance(adapt, str) or not isinstance(adapt, Iterable):
        raise TypeError(f"adapt must be a list of names or parameters, got {adapt!r}")
    declared = {parameter.name: parameter for parameter in engine.parameters}
    chosen: dict[str, Parameter] = {}
    for item in adapt:
        name = item.name if isinstance(item, Parameter) else item
        own = declared[_checks.choice("parameter", name, declared)]
        if name in chosen:
            raise ValueError(f"adapt lists {name!r} twice; remove one")
        parameter = _narrowed(own, item) if isinstance(item, Parameter) else own
        if start and name in start:
            parameter = parameter.starting_at(start[name])
        if step is not None and isinstance(parameter, Continuous):
            low, high = parameter.low, parameter.high
            parameter = Continuous(name, low, high, start=parameter.start, step=step)
        chosen[name] = parameter
    if not chosen:
        raise ValueError(f"there is no parameter of {engine.name} to adapt; declare or list one")
    return list(chosen.values())


def _narrowed(own: Parameter, given: Parameter) -> Parameter:
    if isinstance(given, Continuous) and not isinstance(own, Continuous):
        raise TypeError(f"{own.name} is not continuous; give it as Ordered or Categorical")
    for value in (given.low, given.high) if isinstance(given, Continuous) else given.values:
        own.check(value)
    return given
