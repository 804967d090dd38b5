"""The settings that GPAM and GPALS share."""

from dataclasses import dataclass

from gpa.adaptation.schedule import Schedule
from gpa.methods.base import Method


@dataclass(frozen=True, kw_only=True)
class Cloning(Method):
    """
    Attributes
    ----------
    primary_iterations, primary_factor
        t_pri, the generations between adaptations; if None, `primary_factor` for each variable.
    primary_growth
        t_pri grows linearly to this multiple over the budget (Eq. 3.5); 1 keeps it fixed.
    first_iterations
        The generations before the first adaptation, if they are to be fewer than t_pri. They
        then grow by a fifth each cycle until they reach it. The thesis has no such setting.
    secondary_iterations
        t_sec, the generations of each short trial run.
    step
        λ, for every continuous parameter; None keeps each parameter's own.
    inherit
        Whether the best member of each other secondary population joins the primary one.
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
