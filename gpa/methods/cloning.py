"""The settings that GPAM and GPALS share."""

from dataclasses import dataclass

from gpa.adaptation.schedule import Schedule
from gpa.methods.base import Method


@dataclass(frozen=True, kw_only=True)
class Cloning(Method):
    """The schedule on which a method tries other parameters.

    Parameters
    ----------
    primary_iterations : int or None
        The generations of the main population between two adaptations (t_pri in the thesis).
    primary_factor : float
        If `primary_iterations` is None, there are so many generations for each variable.
    primary_growth : float
        The generations between adaptations grow to this multiple over the budget (Eq. 3.5).
    first_iterations : int or None
        The generations before the first adaptation, if they are to be fewer. They then grow by a
        fifth each cycle until they reach the usual number. The thesis has no such setting.
    secondary_iterations : int
        The generations of each trial run, in which a copy of the population tries other parameters
        (t_sec).
    step : float or None
        How far a trial moves a continuous parameter (λ). None keeps each parameter's own step,
        which is 0.1 for those of DE and PSO.
    inherit : bool
        Whether the best member of each other trial run may replace a worse one in the population
        that is adopted.
    """

    primary_iterations: int | None = None
    primary_factor: float = 10
    primary_growth: float = 1
    secondary_iterations: int = 10
    step: float | None = None
    inherit: bool = True
    first_iterations: int | None = None

    def _schedule(self) -> Schedule:
        return Schedule(
            self.primary_iterations,
            self.primary_factor,
            self.primary_growth,
            self.secondary_iterations,
            self.first_iterations,
        )
