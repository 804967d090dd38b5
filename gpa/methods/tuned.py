"""`Tuned`: tuning any algorithm's parameters over their whole ranges."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from gpa.adaptation.cloning import adapted
from gpa.adaptation.controller import Controller, first_values
from gpa.adaptation.tuned import TunedController
from gpa.engines.parameters import Parameter
from gpa.methods.base import Method, Tunable, as_engine


@dataclass(frozen=True, kw_only=True)
class Tuned(Method):
    """Tunes the parameters of DE, PSO or your own algorithm while it runs.

    It shakes the parameters a little in every generation, and moves them towards the values that
    bring the most progress for the diversity that they spend. No evaluation is thrown away, and it
    needs to know nothing but the parameters' ranges.

    Parameters
    ----------
    engine : DE, PSO, Fixed, Algorithm, DEEngine or PSOEngine
        The algorithm, whose settings are the parameters' first values. A method may also be given
        by its name, or as a dict such as ``{"name": "de", "F": 0.2}``.
    adapt : sequence, optional
        The parameters to tune, by name or as a `Continuous`, `Ordered` or `Categorical` with a
        narrower range. The default is all: for DE these are F, CR, mutation and crossover, and for
        PSO they are w, c1, c2 and radius.
    initial : dict, optional
        First values for the parameters, in place of their own.

    Examples
    --------
    >>> import gpa
    >>> poor, problem = gpa.PSO(w=0.2, c1=1, c2=1), gpa.problems.soco(1, dim=20)
    >>> poor.minimize(problem, seed=1).error > 1
    True
    >>> gpa.Tuned(poor).minimize(problem, seed=1).error < 1e-8
    True
    """

    name: ClassVar[str] = "tuned"
    engine: Tunable = field(default="de", kw_only=False)
    adapt: Sequence[str | Parameter] | None = None
    initial: Mapping[str, Any] | None = None

    def _make_controller(self) -> Controller:
        engine, initial = as_engine(self.engine, self.initial)
        usual = engine.tunable(start := first_values(engine, initial))
        adapt = [p.name for p in usual] if self.adapt is None else self.adapt
        return TunedController(engine, start, adapted(engine, adapt, initial, usual=usual))
