"""The search that follows a model of the archive."""

import numpy as np

from gpa._core import FAILED, multiply, sample
from gpa.adaptation.auto.attempt import Attempt, Quits
from gpa.adaptation.auto.facts import RunFacts, Trait
from gpa.adaptation.auto.view import View
from gpa.adaptation.controller import Cycle
from gpa.engines.mixed import Mixed
from gpa.engines.model import Known, Model

MAX_DIM, MAX_CONSTRAINTS, MAX_RESIDUALS = 40, 100, 500
# The whole of a budget of up to WHOLE + WHOLE_EACH × n is archived. Beyond that, evaluations are
# presumably cheaper than the model, and the archived part shrinks with the square of the budget.
WHOLE, WHOLE_EACH = 2000, 100
DESIGN, DESIGN_EACH = 4, 1.5  # the points before the first fit
TURNS, IDLE_TURNS = 12, 2  # of an attempt; and in a row without a gain, about the best point
STALLING = 1e-3  # of an attempt's gain so far: a turn's that is none. It creeps so along a kink.
CLIFF, WALLED = 0.01, 0.05  # as in csrc/model/chart.c; the share of evaluations that is many
ROUNDS = 4  # of a turn: batches, or evaluations for each variable
WORTHWHILE = 4  # designs: the least archive that is worth a model, as points of the user's own are
# A later attempt looks for another basin among the best STARTS points, with one in each of CELLS
# parts of a range. The best EQUALS of those are about as likely as each other.
STARTS, CELLS, EQUALS = 100, 8, 4


def can_afford(dim: int, constraints: int) -> bool:
    return dim <= MAX_DIM and constraints <= MAX_CONSTRAINTS


def has_walls(cycle: Cycle) -> bool:
    """Whether many evaluations have failed, or lie on a flat top far above all the others."""
    assert cycle.archive is not None
    values = cycle.archive().outputs[:, 0]
    if not len(sound := values[abs(values) < FAILED]):
        return True
    shares = (sound - sound.min()) / np.ptp(sound)
    is_cliff = not (abs(shares - 0.5) < 0.5 - CLIFF).any()
    return len(values) - len(sound) + is_cliff * int((shares > 0.5).sum()) > WALLED * len(values)


def design(dim: int) -> int:
    return int(DESIGN + DESIGN_EACH * dim)


def archive_room(dim: int, budget: int, given: int, is_dear: bool) -> int:
    whole = WHOLE + WHOLE_EACH * dim
    room = min(budget, whole if is_dear else whole * whole * whole // (budget * budget))
    if dim > MAX_DIM:
        return budget * (budget <= WHOLE)
    fewest = min(budget, WORTHWHILE * design(dim))
    return max(room, fewest) if room >= fewest or given >= design(dim) else 0


def stint(facts: RunFacts) -> int:
    return facts.in_batches(ROUNDS * max(facts.dim + 2, facts.batch))


def _known(view: View) -> Known:
    known, count = view.archive(), sum(view.cycle.widths[: view.constraints])
    return known._replace(outputs=known.outputs[:, : 1 + count + _residuals(view)])


def _residuals(view: View) -> int:
    return view.facts.residuals * (view.facts.residuals <= MAX_RESIDUALS)


def _other_basin(view: View, known: Known) -> int:
    """A good point that is far from every better one, as in Preuss's nearest-better clustering."""
    rows = known.scores.argsort(kind="stable")
    rows = rows[known.scores[rows] < FAILED]
    places = np.rint(CELLS * (known.points[rows] - known.points[rows[:1]]) / view.widths)
    rows = rows[np.sort(np.unique(places, axis=0, return_index=True)[1])[:STARTS]]
    if len(rows) < 2:
        return int(known.scores.argmin())
    points = (known.points[rows] - known.points[rows[0]]) / view.widths
    inner = multiply(points, points.T)
    squares = inner.diagonal()[:, None] + inner.diagonal() - 2 * inner
    nearest = np.where(np.tri(len(rows), k=-1) > 0, squares, np.inf).min(axis=1)[1:]
    luck = 1 + sample("uniform", view.key(), len(nearest))
    return int(rows[1 + (nearest * luck / (EQUALS + np.arange(len(nearest)))).argmax()])


def model(view: View, averages: bool = False, kind: type[Model] = Model) -> Attempt:
    """Attempts about the best point take turns with ones that look for another basin."""
    known, limits, afresh = (
        _known(view),
        view.limits,
        view.number % 2 and not averages and kind is Model,
    )
    centre = _other_basin(view, known) if afresh else int(known.scores.argmin())
    whence = "a good point in another basin" if afresh else "the best point"
    view.note(kind.engine.name, f"Following a model of all known values from {whence}")
    view.independent = bool(afresh) or view.cycle.index == 1
    box = view.box if kind is Mixed else view.holding(known.points[centre])
    kinds = box.is_integer + 1.0 * view.variables.is_unordered
    frame, sides = np.array([*box.ends(), view.units, kinds]), np.array([limits.low, limits.high])
    first = design(int((frame[0] < frame[1]).sum()))
    population = kind.about(centre, first, known, frame, sides, view.facts.batch, averages)
    widths = view.reading(_residuals(view))
    turn, left = stint(view.facts), view.facts.left
    if averages:
        return Attempt(population, left, left, widths=widths, keeps_turn=True)
    hope = 0 if afresh else IDLE_TURNS
    stalling = 0 if view.facts.has(Trait.BLURRED) else STALLING  # no descent could take over
    return Attempt(population, turn, TURNS * turn, Quits.LAGGING, hope, {}, widths, stalling)


def mixed(view: View, averages: bool = False) -> Attempt:
    return model(view, averages, Mixed)


def informed(view: View, attempt: Attempt) -> Attempt:
    """For its next turn, with what the other searches have found meanwhile."""
    assert isinstance(attempt.population, Model)
    population = attempt.population.knowing(_known(view))
    return attempt._replace(population=population, widths=view.reading(_residuals(view)))
