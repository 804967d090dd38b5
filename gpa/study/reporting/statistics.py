"""The thesis's statistics, and Friedman's test, on plain arrays. Lower is always better."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy  # scipy.stats loads on first use, which spares a sweep's workers
from numpy.typing import ArrayLike

from gpa._util.types import Array
from gpa.suites import FLOOR

LEVEL = 0.05


def mean(sample: ArrayLike) -> float:
    """Exact for equal values, so that floored errors average to the floor."""
    values = np.asarray(sample, dtype=float)
    with np.errstate(all="ignore"):
        return float(values[0] if (values == values[0]).all() else values.mean())


def deviation(sample: ArrayLike) -> float:
    """The sample standard deviation; NaN for a single run."""
    values = np.asarray(sample, dtype=float)
    with np.errstate(all="ignore"):
        return float((values - values[0]).std(ddof=1)) if len(values) > 1 else math.nan


def quartiles(sample: ArrayLike) -> list[float]:
    """The lower quartile, the median and the upper one. Unlike NumPy's, they allow for +inf."""
    values = np.sort(np.asarray(sample, dtype=float)).tolist()
    found = []
    for share in (0.25, 0.5, 0.75):
        place = share * (len(values) - 1)
        low, high, part = values[math.floor(place)], values[math.ceil(place)], place % 1
        found.append(low if low == high else (1 - part) * low + part * high)
    return found


def least_p(ours: int, theirs: int) -> float:
    """Of the exact rank-sum test on samples of these sizes."""
    return 2 / math.comb(ours + theirs, ours)


def can_differ(ours: int, theirs: int) -> bool:
    """Whether samples of these sizes can pass the rank-sum test at all. Three and three cannot."""
    return min(ours, theirs) > 3 or least_p(ours, theirs) < LEVEL


def rank_sum(ours: ArrayLike, theirs: ArrayLike) -> int:
    """Wilcoxon's two-sided rank-sum test at 95%: 1 for a win, -1 for a loss, 0 for a tie.

    It is run as the equivalent Mann-Whitney test, which allows for the many ties at the floor.
    """
    return compared(ours, theirs).outcome


class Difference(NamedTuple):
    """Between two samples."""

    effect: float  # A12 of Vargha and Delaney (2000): the chance that ours is lower; a tie is half
    p_value: float  # of the rank-sum test; 1 if there are too few runs for it

    @property
    def outcome(self) -> int:
        return 0 if not self.p_value < LEVEL else 1 if self.effect > 0.5 else -1


def compared(ours: ArrayLike, theirs: ArrayLike) -> Difference:
    a, b = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
    if not (len(a) and len(b)) or ((a == a[0]).all() and (b == a[0]).all()):
        return Difference(0.5, 1.0)
    test = scipy.stats.mannwhitneyu(a, b)
    p_value = float(test.pvalue) if can_differ(len(a), len(b)) else 1.0
    return Difference(1 - float(test.statistic) / (len(a) * len(b)), p_value)


class Standing(NamedTuple):
    """How one method has fared against another, over several problems."""

    wins: int
    losses: int
    ties: int

    @classmethod
    def of(cls, outcomes: Iterable[int]) -> "Standing":
        listed = list(outcomes)
        return cls(listed.count(1), listed.count(-1), listed.count(0))

    @property
    def rank(self) -> int:
        return self.wins - self.losses

    @property
    def sensitivity(self) -> float:
        """NI, Eq. 3.10: 1 where a variant ties with its baseline, 0 to 2 in all."""
        return 1 + self.rank / sum(self)

    def __str__(self) -> str:
        return "{} / {} / {}".format(*self)


def as_published(mean: float, floored: bool = True) -> float:
    """A mean as the thesis's tables would show it: to three digits, and floored if an error."""
    return float(f"{max(mean, FLOOR) if floored else mean:.2e}")


def against_published(ours: float, published: float, floored: bool = True) -> int:
    """1 if our mean is lower at the tables' precision, -1 if higher, else 0."""
    a, b = as_published(ours, floored), as_published(published, floored)
    return (a < b) - (a > b)


def matches(ours: float, published: float) -> bool:
    """Whether our mean error is at most 10 times the published one, both floored."""
    return max(ours, FLOOR) <= 10 * max(published, FLOOR)


class Friedman(NamedTuple):
    ranks: Array  # each method's mean rank
    p_value: float  # that all methods are alike
    holm: Array  # each method against the best ranked, with Holm's correction; NaN for that one


def friedman(table: ArrayLike) -> Friedman:
    """Friedman's test on problems × methods, with the follow-up of Demšar (JMLR 7, 2006)."""
    ranks = scipy.stats.rankdata(np.asarray(table, dtype=float), axis=1)
    problems, methods = ranks.shape
    centred, means = ranks - (methods + 1) / 2, ranks.mean(axis=0)
    # This form allows for ties and, unlike scipy.stats.friedmanchisquare, for two methods.
    variation = (centred**2).sum()
    statistic = (methods - 1) * (centred.sum(axis=0) ** 2).sum() / variation if variation else 0
    z = (means - means.min()) / math.sqrt(methods * (methods + 1) / (6 * problems))
    others = np.delete(np.arange(methods), means.argmin())
    adjusted = np.full(methods, math.nan)
    adjusted[others] = holm(2 * scipy.stats.norm.sf(z[others]))
    return Friedman(
        means, float(scipy.stats.chi2.sf(statistic, methods - 1)) if variation else 1.0, adjusted
    )


def nemenyi(methods: int, problems: int) -> float:
    """The least difference of two mean ranks that is significant among all pairs of methods."""
    quantile = scipy.stats.studentized_range.ppf(1 - LEVEL, methods, math.inf) / math.sqrt(2)
    return float(quantile * math.sqrt(methods * (methods + 1) / (6 * problems)))


def holm(p_values: ArrayLike) -> Array:
    p = np.asarray(p_values, dtype=float)
    order, adjusted = np.argsort(p, kind="stable"), np.empty_like(p)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return adjusted
