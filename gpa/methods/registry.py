"""Methods by name, each with all its settings in its docstring."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from gpa._util import checks
from gpa._util.docstrings import parameters, with_parameters
from gpa.engines import DEEngine, PSOEngine
from gpa.methods.base import Method
from gpa.methods.fixed import DE, LSHADE, PSO, SHADE, Fixed, Swarm, mLSHADE, mSHADE
from gpa.methods.gradient import GPALS, GPALS_DE, GPALS_PSO, mGPALS_DE
from gpa.methods.grid import DEGPA, DEGPOA, GPAM, PSOPNA, eDEGPA, eDEGPOA
from gpa.methods.modern import CMAES, LSRTDE, Auto
from gpa.methods.tuned import Tuned

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        *(Auto, Tuned, GPALS_DE, mGPALS_DE, GPALS_PSO),
        *(DEGPA, eDEGPA, DEGPOA, eDEGPOA, PSOPNA),
        *(DE, PSO, SHADE, LSHADE, mSHADE, mLSHADE),
        *(CMAES, LSRTDE),
    )
}
_NEED_ENGINE: dict[str, type[Method]] = {method.name: method for method in (Fixed, GPALS, GPAM)}


def plain_name(name: object) -> str:
    plain = str(name).strip().lower().replace("_", "-")
    return (
        plain.replace("l-shade", "lshade").replace("l-srtde", "lsrtde").replace("cma-es", "cmaes")
    )


def get_method(method: str | Method, **settings: Any) -> Method:
    """Makes a method from its name, or changes the settings of one.

    Parameters
    ----------
    method : str or Method
        A name from `METHODS`, in any letter case, or a method object.
    **settings
        The method's settings, as its class takes them. One that tunes another method, such as
        `Tuned`, passes on to that one the settings that it does not have itself.

    Returns
    -------
    Method

    Examples
    --------
    >>> import gpa
    >>> gpa.get_method("GPALS-DE", pop_size=40) == gpa.GPALS_DE(pop_size=40)
    True
    """
    if isinstance(method, Method):
        return replace(method, **_passed_on(method, settings)) if settings else method
    if isinstance(method, type) and issubclass(method, Method):
        return method(**_passed_on(method, settings))
    if not isinstance(method, str):
        raise TypeError(f"method must be a name or a method object, got {checks.brief(method)}")
    known = METHODS | _NEED_ENGINE if "engine" in settings else METHODS
    kind = known[checks.choice("method", plain_name(method), known)]
    return kind(**_passed_on(kind, settings))


def _inner(engine: Any) -> Method | None:
    """The method that the setting `engine` names, if it names one."""
    if isinstance(engine, Mapping):
        settings = dict(engine)
        return get_method(settings.pop("name", None), **settings)
    return get_method(engine) if isinstance(engine, Method | str) else None


def setting_names(method: Method) -> list[str]:
    """Its own, and then those of the method that it tunes."""
    inner = _inner(getattr(method, "engine", None))
    return [field.name for field in fields(method)] + (setting_names(inner) if inner else [])


def _passed_on(method: Method | type[Method], settings: dict[str, Any]) -> dict[str, Any]:
    """The settings, where those of the method that this one tunes have become its `engine`."""

    def value(name: str) -> Any:
        return settings.get(name, getattr(method, name, None))

    others = settings.keys() - {field.name for field in fields(method)}
    inner = _inner(value("engine")) if others else None
    if inner is None or not (moved := others & {*setting_names(inner)}):
        return settings
    kept = {name: settings[name] for name in settings.keys() - moved}
    if "initial" not in settings and isinstance(initial := value("initial"), Mapping):
        kept["initial"] = {name: first for name, first in initial.items() if name not in moved}
    return kept | {"engine": get_method(inner, **{name: settings[name] for name in moved})}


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


describe_settings(*METHODS.values(), *_NEED_ENGINE.values())
