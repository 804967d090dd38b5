"""The sentences of a result's `warnings`. Each function yields those of one kind."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gpa._util.text import counted
from gpa._util.types import Array, Stored
from gpa.analysis.deviations import Deviations
from gpa.analysis.minima import Minimum
from gpa.analysis.wording import at, labels_of, listed, names_of

# The standard scores from which residuals count as correlated: with their neighbours, and with
# those up to MOST_LAG places on, where a table's or a complex number's neighbours are. By the
# normal distribution, white noise passes one of them in 0.5% of fits.
NEIGHBOURS, FARTHER, MOST_LAG = 2.75, 3.4, 8
EXACT = 1e-10  # a relative deviation that shows the residuals to be rounding errors
SETTLED = 1e-6  # and one below which it does not matter whether the search could go on
# As a share, and in number. A fit's probes soon keep to the side that works, so they meet only few.
MANY_FAILURES, FEWEST_FAILURES = 0.1, 2
DIFFERENT = 1e-3  # of their size: where two minima's variables are said to differ


def unconverged(stop: str | None) -> str:
    remedy = {
        "max_time": "raise max_time",
        "patience": "raise patience",
        "tol": "lower tol",
        "target": "leave target out",
        "max_evals": "raise max_evals",
    }.get(stop or "", "let it run on")
    return (
        "The run has not converged: nothing shows that x is at the bottom of a basin, so a better "
        f"point may be near; {remedy}, or start another run with x as x0."
    )


def falls_short(found: Deviations, x: Array, fun: float) -> bool:
    """Whether the slopes point to a minimum that is more than a deviation away."""
    matters = (found.stderr > SETTLED * abs(x)).all(where=found.stderr > 0)
    return bool(matters and found.dof > 0 and found.shortfall > fun / (found.dof + len(x)))


def on_bounds(active: Sequence[str], is_fit: bool) -> Iterator[str]:
    if active:
        doubt = ", and the deviations do not allow for that" * is_fit
        yield (
            f"The best point may lie outside the bounds, since {listed(active)}{doubt}; widen the "
            "bounds, or give equal ones where that value is meant."
        )


def undetermined(found: Deviations, names: Sequence[str], ranges: Array) -> Iterator[str]:
    for group in found.alike:
        if len(group) > 1:
            yield (
                f"The data cannot tell {listed([names[j] for j in group])} apart, since a change "
                "in one can be made up by the rest; fix one of them by giving it equal bounds, or "
                "add data that separate them."
            )
    if idle := [names[group[0]] for group in found.alike if len(group) == 1]:
        yield (
            f"The data do not determine {listed(idle)}, on which the residuals do not depend near "
            "the answer; leave that part of the model out, or add data that it affects."
        )
    if found.dof < 1 and np.isinf(found.stderr).sum() > sum(map(len, found.alike)):
        yield (
            "There are no more residuals than parameters, so nothing shows the size of the data's "
            "errors; add data, or give sigma with absolute_sigma=True."
        )
    if weak := [
        names[j]
        for j in np.flatnonzero(np.isfinite(found.stderr) & (found.stderr > ranges)).tolist()
    ]:
        yield (
            f"The data hardly determine {listed(weak)}, whose deviation is wider than the bounds; "
            "add data, simplify the model, or see the limits that gpa.profile gives."
        )


def unmeasured(stderr: Array, names: Sequence[str], remedy: str) -> Iterator[str]:
    if lost := [names[j] for j in np.flatnonzero(np.isnan(stderr)).tolist()]:
        yield f"No deviation could be measured for {listed(lost)}; {remedy}."


def flat(places: Sequence[int], names: Sequence[str]) -> Iterator[str]:
    if places:
        yield (
            f"Points that differ widely in {listed([names[j] for j in places])} are as good as the "
            "answer, along a flat valley or in another minimum; fix one of those variables, or "
            "raise max_evals to tell which."
        )


def as_good(rivals: Sequence[Minimum], x: Array, result: Stored, is_fit: bool) -> Iterator[str]:
    if rivals:
        other, names = rivals[0], names_of(result)
        labels = labels_of(result, other.params)
        places = np.flatnonzero(abs(other.x - x) > DIFFERENT * np.maximum(abs(other.x), abs(x)))
        opening = f"{len(rivals)} other minima are" if len(rivals) > 1 else "Another minimum is"
        yield (
            f"{opening} as good{', within the noise of the data' * is_fit}"
            f"{', the first' * (len(rivals) > 1)} with the value {other.fun:.6g} at "
            f"{at(names, other.x, places if len(places) else range(len(x)), labels)}; see minima, "
            "and narrow the bounds to the one that you mean."
        )


def correlated(residuals: Array, stderr: Array, x: Array) -> Iterator[str]:
    """Only a positive correlation makes the deviations too small."""
    if not residuals.any() or ((stderr > 0) & (stderr < EXACT * abs(x))).any():
        return
    scaled, count = residuals / abs(residuals).max(), len(residuals)
    total = scaled @ scaled
    for lag in range(1, min(MOST_LAG, count // 4) + 1):
        products = scaled[lag:] * scaled[:-lag] / total
        correlation = products.sum()
        # The second is the larger where the errors differ in size.
        variance = max(
            (count - lag) / count / (count + 2), products @ products / (1 + 2 * correlation**2)
        )
        if correlation > (NEIGHBOURS if lag == 1 else FARTHER) * math.sqrt(variance):
            which = "neighbours" if lag == 1 else f"those {lag} places apart"
            yield (
                f"The residuals are correlated ({correlation:.2f} between {which}), so the "
                "deviations are too small; look at gpa.plot_residuals for what the model misses, "
                "or give the covariance matrix of the data as sigma."
            )
            return


def failures(counts: Iterable[tuple[int, int]]) -> Iterator[str]:
    """From the evaluations that failed near the answer and all that were made there, as each of
    several witnesses has seen them."""
    many = [
        (bad, made) for bad, made in counts if bad >= max(FEWEST_FAILURES, MANY_FAILURES * made)
    ]
    if many:
        bad, made = max(many)
        yield (
            f"{bad:,} of {counted(made, 'evaluation')} near the answer failed, so a better point "
            "may lie where the objective gives no value; mend it there, or set a bound or a "
            "constraint at that edge."
        )
