"""What each version of seeded results runs. Only this module imports `gpa._frozen`."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from gpa._frozen import v1, v2
from gpa._frozen.v2 import PARTS, AutoController  # the latest
from gpa.adaptation.controller import Controller
from gpa.engines.cmaes import CMAESEngine
from gpa.engines.de import DEEngine
from gpa.engines.protocol import BaseEngine
from gpa.engines.sample import SampleEngine
from gpa.engines.srtde import SRTDEEngine
from gpa.problems.constraints.combined import EQUALITY_TOL

__all__ = ["PARTS", "VERSIONS", "AutoController", "Numerics"]


class Numerics(NamedTuple):
    """One version. The defaults are those of the latest."""

    auto: Callable[[Collection[str], int], Controller]  # from `without` and `batch`
    engines: Sequence[BaseEngine]  # that load its stored populations
    equality_tol: float = EQUALITY_TOL
    keeps_feasible: bool = True  # whether it heeds a constraint's keep_feasible
    rules_out_points: bool = True  # by the linear constraints, and because they have been tried
    tells_solvers: bool = True  # outside ones, of a problem's constraints and integers
    digests_words: bool = False  # whether `gpa verify` covers the wording of a trajectory

    def controller(self, given: Controller) -> Controller:
        """The one that stands for a method's own in this version."""
        if isinstance(given, AutoController) and self.auto is not AutoController:
            return self.auto(given.without, given.batch)
        return given


_LIVE = SampleEngine(), DEEngine(), SRTDEEngine(), CMAESEngine()
VERSIONS = {
    1: Numerics(
        v1.AutoController,
        (*_LIVE, *v1.ENGINES),
        equality_tol=0,
        keeps_feasible=False,
        rules_out_points=False,
        tells_solvers=False,
        digests_words=True,
    ),
    2: Numerics(v2.AutoController, (*_LIVE, *v2.ENGINES), digests_words=True),
}
