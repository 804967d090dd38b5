"""What `auto` knows about a run when it chooses the next turn."""

from typing import NamedTuple

from gpa.adaptation.auto.coupling import Coupling

# The budget for each variable at which evaluations count as half dear.
HALF_DEAR = 3000
STEP_ROUNDS = 3  # the batches that one step of a descent takes


class Trait:
    """What a search may need of a run. These are plain bits, since an enum's are slow to test."""

    MODELLED = 1 << 0  # every evaluation so far is in the archive, and the model suits the problem
    DESCENDS = 1 << 1  # a descent with a full Hessian can afford the variables and constraints
    BOUND = 1 << 2  # a constraint is in the way of the best point
    FREE = 1 << 3  # none is
    WALLED = 1 << 4  # the best point may be held up by the edge of a region that fails
    SERIAL = 1 << 5  # points may be asked for one at a time
    LATTICE = 1 << 6  # all variables are integers
    UNPROBED = 1 << 7  # the variables' interactions have not been looked for, or not all found
    LOOSE = 1 << 8  # the variables seem to be best solved a few at a time
    TANGLED = 1 << 9  # they do not
    BLURRED = 1 << 10  # descents have found noise, which a model of the archive can smooth
    UNSETTLED = 1 << 11  # no descent has shown that the best point is at the bottom of a basin
    CHOICES = 1 << 12  # some variables are unordered choices
    RANGES = 1 << 13  # not all are
    GROUPED = 1 << 14  # some variables form blocks, which can be searched by themselves


class RunFacts(NamedTuple):
    dim: int
    budget: int
    left: int  # when the turn begins
    batch: int
    traits: int
    points: int  # that the problem has if all its variables are integers, and otherwise 0
    residuals: int  # that a descent can model, if the objective is their sum of squares
    two_views: bool  # whether the box is searched both plainly and by ratio
    roughness: float  # see `scan.roughness`
    overlap: bool  # whether turns do, so that no search has to fill a batch by itself
    alternatives: int  # the points that differ from one in a single unordered choice
    idle: int  # as in `Memory`
    coupling: Coupling

    def has(self, traits: int) -> bool:
        return self.traits & traits == traits

    def blend(self, dear: float, cheap: float) -> float:
        """Between the values that suit the shortest budgets and the longest."""
        ratio = self.budget / (HALF_DEAR * self.dim)
        return cheap + (dear - cheap) / (1 + ratio * ratio)

    @property
    def lanes(self) -> int:
        """What a local search costs in a batch, over its cost alone."""
        return 1 + STEP_ROUNDS * self.batch // (self.dim + 2) if self.batch > 1 else 1

    def in_batches(self, count: int) -> int:
        return -(-count // self.batch) * self.batch
