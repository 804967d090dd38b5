"""The fields of a result that say how far its answer can be trusted, from the run's evidence."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gpa._core import FAILED
from gpa._util.types import Array, Stored
from gpa.adaptation.auto.ends import End
from gpa.adaptation.auto.memory import Memory
from gpa.analysis import warnings
from gpa.analysis.deviations import Centre, Deviations, deviations
from gpa.analysis.interactions import Interactions
from gpa.analysis.limits import active_bounds, active_constraints
from gpa.analysis.minima import Basin, Landscape, Minima, Minimum
from gpa.analysis.slopes import MOST_VARIABLES, Probing, Slopes, free_coordinates
from gpa.analysis.thresholds import allowed_rise
from gpa.analysis.wording import names_of
from gpa.problems.variables.names import AsDict
from gpa.problems.variables.warp import Warp
from gpa.run.state import RunState

PLAIN = 2.0**990  # up to here a score is the value itself; see csrc/score.h
LEVEL = 0.95  # of the test by which another minimum of a fit is as good
NEAR = 0.02  # in units: a failure that counts as near the answer


def unexamined(state: RunState) -> Stored:
    """For a run that has no answer, and for a callback, which must be cheap."""
    structure = state.memory.coupling.structure if isinstance(state.memory, Memory) else None
    fields: Stored = {"warnings": [], "minima": Minima(), "active": []}
    if structure is not None:
        fields["interactions"] = Interactions.of(structure)
    if state.inputs.problem.returns.fits:
        dim = state.inputs.box.dim
        fields |= {"covariance": None, "correlation": None, "stderr": np.full(dim, np.nan)}
        fields["dof"] = None
    return fields


class Examination:
    """A feasible point with a finite value. `result` has the run's other fields, and `parts` the
    constraints' values and the softened residuals there."""

    def __init__(self, state: RunState, result: Stored, parts: Sequence[Array | None]) -> None:
        self._state, self._result, self._parts = state, result, parts
        self._inputs = inputs = state.inputs
        self._x, self._fun = result["x"], inputs.sign * result["fun"]
        self._names = names_of(result)
        self._place = inputs.variables.to_search(self._x[None])[0]
        self._memory = state.memory if isinstance(state.memory, Memory) else None
        self._probing: Probing | None = None
        self._deviations = self._measured() if inputs.problem.returns.fits else None

    def fields(self) -> Stored:
        found, inputs = self._deviations, self._inputs
        stderr = None if found is None else found.stderr
        landscape = self._landscape()
        basins = landscape.basins(End(self._place, self._fun, -1, False, 0, 0), self._ends())
        minima = Minima(map(self._minimum, basins))
        bounds = active_bounds(
            inputs.box, self._x, self._names, stderr, bool(self._result["converged"])
        )
        active = bounds + active_constraints(inputs.constraints, self._parts)
        sentences = [
            *self._of_convergence(bool(active)),
            *warnings.on_bounds(bounds, found is not None),
            *self._of_determination(basins[0]),
            *warnings.as_good(
                self._rivals(basins, minima),
                inputs.box.shown(self._x),
                self._result,
                found is not None,
            ),
            *self._of_residuals(),
            *warnings.failures(
                self._failures(basins[0], landscape) if self._result["nfail"] else ()
            ),
        ]
        fields: Stored = {"warnings": sentences, "minima": minima, "active": active}
        if found is not None:
            fields |= {"stderr": found.stderr, "dof": found.dof}
        if found is not None and (covariance := found.covariance) is not None:
            is_known = np.isfinite(found.stderr)
            sizes = np.where(is_known & (found.stderr > 0), found.stderr, np.nan)
            fields["correlation"] = np.clip(covariance / sizes / sizes[:, None], -1, 1)
            if is_known.all() and np.isfinite(covariance).all():
                fields["covariance"] = covariance
        return fields

    @property
    def _ranges(self) -> Array:
        box, open_ranges = self._inputs.box, np.maximum(self._inputs.box.widths, 4 * abs(self._x))
        return np.where(box.is_open, open_ranges, box.upper - box.lower)

    def _measured(self) -> Deviations:
        inputs, last, variables = self._inputs, self._state.last_sample(), self._inputs.variables
        residuals, free = (
            inputs.problem.returns.residuals,
            variables.columns[free_coordinates(variables)],
        )
        rows = [np.empty(0) if row is None or np.isnan(row).all() else row for row in self._parts]
        widths = [len(row) for row in rows] or [0]
        limits = inputs.constraints.limits(widths)
        tied = int((limits.equal & ~limits.linear).sum())
        moving = len(free) - tied - (variables.equalities.rank if variables.equalities else 0)
        is_free = np.isin(np.arange(len(self._x)), free) & (moving > 0)
        unknown = Deviations.unknown(is_free, widths[-1] - max(moving, 0))
        if residuals is None:  # an older numerics
            if last and inputs.ending and (matrix := inputs.ending.covariance(*last)) is not None:
                return Deviations(np.sqrt(matrix.diagonal()), matrix, unknown.dof)
            return unknown
        if isinstance(inputs.ending, Slopes):
            self._probing = inputs.ending.probing(last[1] if last else None)
        columns = self._probing.columns() if self._probing else None
        if (
            inputs.neighbours
            and widths[-1]
            and self._is_cut_short()
            and not (columns and columns.is_checked)
        ):
            centre = Centre.of(
                self._x, np.concatenate([[self._fun], *rows]), widths[-1], residuals.loss
            )
            columns = inputs.neighbours.columns(centre, free, widths)
        if columns is None or moving < 1:
            return unknown
        return deviations(columns.within(variables, limits), self._ranges, residuals.absolute)

    def _is_cut_short(self) -> bool:
        return (
            self._result["stop"] in (None, "max_time", "callback") and not self._state.last_sample()
        )

    def _landscape(self) -> Landscape:
        variables, found, stderr, variance = self._inputs.variables, self._deviations, None, 0.0
        if found is not None and self._is_at_bottom(found):
            stderr = found.stderr[variables.columns]
            stderr = stderr / variables.stretches(self._x)
            variance = 1 if self._is_absolute() else self._fun / found.dof if found.dof > 0 else 0
        is_compared = self._memory is not None or self._result["nfail"]  # with other points
        may_warp = is_compared and self._inputs.log_scale is None
        warp = Warp.of(variables.search, None) if may_warp else None
        typical = self._memory.typical if self._memory else math.inf
        return Landscape(variables.search, warp, typical, stderr, variance)

    def _is_at_bottom(self, found: Deviations) -> bool:
        """Otherwise the deviations say little about which ends are in the answer's basin."""
        is_short = not self._result["converged"] and warnings.falls_short(found, self._x, self._fun)
        return not (is_short or np.isnan(found.stderr).any())

    def _is_absolute(self) -> bool:
        return bool(self._result.get("weighting", {}).get("absolute_sigma"))

    def _ends(self) -> list[End]:
        """At the points that were evaluated, which are rounded and on the linear equalities."""
        kept = self._memory.ends if self._memory and not self._inputs.noisy else ()
        if not (ends := [end for end in kept if abs(end.score) < PLAIN]):
            return []
        variables = self._inputs.variables
        places = variables.to_search(variables.to_user(np.array([end.x for end in ends])))
        return [end._replace(x=x) for end, x in zip(ends, places, strict=True)]

    def _minimum(self, basin: Basin) -> Minimum:
        low, box = basin.ends[0], self._inputs.box
        form = box.form()
        x = self._x if low.x is self._place else self._inputs.variables.to_user(low.x[None])[0]
        count = max(sum(end.independent for end in basin.ends), 1)
        return Minimum(
            box.shown(x).copy(),
            self._inputs.sign * low.score,
            form(x) if isinstance(form, AsDict) else None,
            count,
        )

    def _rivals(self, basins: list[Basin], minima: Minima) -> list[Minimum]:
        rise, found = 0.0, self._deviations
        if found and len(minima) > 1 and (found.dof > 0 or self._is_absolute()):
            rise = allowed_rise(LEVEL, self._fun, None if self._is_absolute() else found.dof)
        pairs = zip(basins[1:], minima[1:], strict=True)
        return [m for basin, m in pairs if basin.is_tied or basin.ends[0].score - self._fun <= rise]

    def _of_convergence(self, is_held: bool) -> Iterator[str]:
        """A run that has met its target was not asked to converge, unless it is a fit."""
        converged, stop, found = self._result["converged"], self._result["stop"], self._deviations
        is_short = (
            found is not None and not is_held and warnings.falls_short(found, self._x, self._fun)
        )
        if (converged is False and stop != "target" and not self._inputs.noisy) or (
            is_short and not converged
        ):
            yield warnings.unconverged(stop)

    def _of_determination(self, best: Basin) -> Iterator[str]:
        found, inputs = self._deviations, self._inputs
        if found is None or np.isnan(found.stderr).any():
            yield from warnings.flat(
                inputs.variables.columns[list(best.flat)].tolist(), self._names
            )
        if found is None:
            return
        yield from warnings.undetermined(found, self._names, self._ranges)
        if inputs.noisy:
            remedy = "a run with noisy=True measures none"
        elif len(free_coordinates(inputs.variables)) > MOST_VARIABLES:
            remedy = f"that is done for at most {MOST_VARIABLES} parameters"
        elif inputs.problem.returns.residuals is None:
            remedy = "the latest numerics can say why"
        elif self._is_cut_short():
            remedy = "let the run come to its end"
        else:
            remedy = (
                "raise max_evals, and see whether the model is smooth and exact near the answer"
            )
        yield from warnings.unmeasured(found.stderr, self._names, remedy)

    def _of_residuals(self) -> Iterator[str]:
        if (
            self._deviations
            and self._deviations.dof > 0
            and self._parts
            and (softened := self._parts[-1]) is not None
        ):
            yield from warnings.correlated(softened, self._deviations.stderr, self._x)

    def _failures(self, best: Basin, landscape: Landscape) -> Iterator[tuple[int, int]]:
        """A polish stays near the answer, while an independent search comes from afar."""
        if self._probing is not None:
            yield self._probing.failures()
        if (known := self._state.archived()) is not None:
            is_near = landscape.distances(self._place, known.points) <= NEAR
            yield int((known.scores[is_near] >= FAILED).sum()), int(is_near.sum())
        polishes = [end for end in best.ends if not end.independent]
        yield sum(end.failed for end in polishes), sum(end.spent for end in polishes)
