"""The search that finds which variables interact, and the one that takes each group by itself."""

import numpy as np

from gpa._util.types import Stored
from gpa.adaptation.auto import local
from gpa.adaptation.auto.attempt import Attempt
from gpa.adaptation.auto.view import View
from gpa.engines.groups.block import Frame
from gpa.engines.groups.cooperation import Cooperation
from gpa.engines.groups.structure import Structure
from gpa.engines.groups.survey import SURVEY, Ground
from gpa.engines.protocol import BasePopulation
from gpa.engines.script import Script

REACH = 0.3  # of a variable's length. A short move would seldom cross a kink, which hides a link.
# Of what is left: after so much a probe asks no more variables, and after so much it is given up.
ALLOWANCE, LONGEST = 0.15, 0.5
STINTS = 3  # of a descent, in one turn of the groups


def _known(view: View) -> Structure:
    is_fixed = np.equal(*view.box.ends())
    return view.facts.coupling.structure or Structure([0 if fixed else -1 for fixed in is_fixed])


def probe(view: View) -> Attempt:
    view.note("none", "Probing which variables interact")
    centre, box, facts = view.from_best(), view.box, view.facts
    ground = Ground(
        centre,
        reach=REACH * view.lengths_at(centre) * np.not_equal(*box.ends()),
        least=box.is_integer.astype(float),
        lower=box.search_lower,
        upper=box.search_upper,
        width=facts.batch,
        allowance=int(ALLOWANCE * facts.left),
        key=view.key(),
    )
    best, length = (centre[None], np.array([view.best.score])), int(LONGEST * facts.left) + 1
    script = Script(SURVEY, (ground, _known(view)), *best, facts.batch)
    return Attempt(script, length, length, keeps_turn=True)


def note_structure(view: View, script: BasePopulation) -> Stored:
    assert isinstance(script, Script)
    structure, coupling = script.outcome or _known(view), view.facts.coupling
    return {"coupling": coupling.knowing(structure, view.best.score, view.cycle.nfev)}


def groups(view: View) -> Attempt:
    view.note("groups", "Searching each group of interacting variables by itself")
    x, facts = view.from_best(), view.facts
    box = view.holding(x, is_bounded=True)
    frame = Frame(box.search_lower, box.search_upper, view.lengths_at(x))
    population = Cooperation.engine.begin(x, view.best.score, frame, facts.batch, view.key())
    return informed(view, Attempt(population, STINTS * local.stint(facts), 2 * facts.budget))


def informed(view: View, attempt: Attempt) -> Attempt:
    """For its next turn, with what the other searches have found meanwhile."""
    population, x = attempt.population, view.seen(view.best.x)[0]
    assert isinstance(population, Cooperation)
    population = population.informed(_known(view), x, view.best.score, view.facts.left)
    return attempt._replace(population=population)


def note_end(view: View, population: BasePopulation) -> Stored:
    assert isinstance(population, Cooperation)
    coupling = view.facts.coupling
    return {"coupling": coupling._replace(is_searched=coupling.is_searched or population.has_ended)}
