"""What each version of seeded results runs. Only this module imports `gpa._frozen`."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from gpa._frozen import v1, v2
from gpa._util.types import Stored
from gpa.adaptation.auto.controller import ENGINES, AutoController
from gpa.adaptation.controller import Controller
from gpa.adaptation.ending import Ending
from gpa.analysis.slopes import Slopes
from gpa.engines.cmaes import CMAESEngine
from gpa.engines.de import DEEngine
from gpa.engines.protocol import BaseEngine
from gpa.engines.sample import SampleEngine
from gpa.engines.srtde import SRTDEEngine
from gpa.problems.constraints.combined import EQUALITY_TOL
from gpa.problems.losses import Loss
from gpa.problems.variables.coordinates import Variables


class Numerics(NamedTuple):
    """One version. The defaults are those of the latest."""

    auto: Callable[[Collection[str], int], Controller]  # from `without` and `batch`
    engines: Sequence[BaseEngine]  # that load its stored populations
    equality_tol: float = EQUALITY_TOL
    keeps_feasible: bool = True  # whether it heeds a constraint's keep_feasible
    rules_out_points: bool = True  # by the linear constraints, and because they have been tried
    tells_solvers: bool = True  # outside ones, of a problem's constraints and integers
    scales_tol: bool = True  # by the objective's own magnitude, and not by 1 at least
    learns_outside: bool = True  # from `init_values` at points outside the box
    confirms_briefly: bool = True  # a noisy run's answer, on a short budget
    weighs_residuals: bool = True  # by sigma and a loss, and takes complex and masked ones
    fit_ending: Callable[[Variables, Loss | None], Ending] = Slopes
    has_all_variables: bool = True  # whether it takes choices and open ranges
    digests_words: bool = False  # whether `gpa verify` covers the wording of a trajectory

    def controller(self, given: Controller) -> Controller:
        """The one that stands for a method's own in this version."""
        if isinstance(given, AutoController) and self.auto is not AutoController:
            return self.auto(given.without, given.batch)
        return given


_LIVE = SampleEngine(), DEEngine(), SRTDEEngine(), CMAESEngine()
_RELEASED: Stored = dict.fromkeys(
    ["scales_tol", "learns_outside", "confirms_briefly", "has_all_variables"], False
)
_RELEASED |= {"digests_words": True, "weighs_residuals": False, "fit_ending": v2.Slopes}
VERSIONS = {
    1: Numerics(
        v1.AutoController,
        (*_LIVE, *v1.ENGINES),
        equality_tol=0,
        keeps_feasible=False,
        rules_out_points=False,
        tells_solvers=False,
        **_RELEASED,
    ),
    2: Numerics(v2.AutoController, (*_LIVE, *v2.ENGINES), **_RELEASED),
    3: Numerics(AutoController, (*_LIVE, *ENGINES)),
}
