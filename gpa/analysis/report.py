"""A result as text."""

import html
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpa._util.text import counted
from gpa.analysis.wording import labels_of, listed, names_of

MOST_VARIABLES, MOST_PAIRS, MOST_MINIMA, MOST_GROUPS = 50, 10, 5, 10  # that are listed
MOST_COLUMNS = 6  # of a minimum's variables
STRONG = 0.5  # the least correlation that is listed
_MARGIN = 13


def labelled(rows: Mapping[str, str | None]) -> str:
    """Each text after its label. Those that are None are left out."""
    return "\n".join(
        name.ljust(_MARGIN) + text.replace("\n", "\n".ljust(1 + _MARGIN))
        for name, text in rows.items()
        if text is not None
    )


def table(rows: Sequence[Sequence[str]], more: int = 0) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([*lines, *[f"and {more:,} more"] * (more > 0)])


def as_html(text: str) -> str:
    """The classes keep a notebook from reading dollar signs as mathematics."""
    marks = 'class="tex2jax_ignore mathjax_ignore" style="white-space: pre-wrap"'
    return f"<pre {marks}>{html.escape(text)}</pre>"


def _with_deviation(value: float, deviation: float, is_exact: bool) -> tuple[str, str]:
    """The value has enough digits to show its deviation."""
    if is_exact and not deviation:
        return f"{value:.15g}", "± 0"
    if not 0 < deviation < math.inf:
        words = "held" if deviation == 0 else "not determined" if deviation > 0 else "not measured"
        return f"{value:.6g}", f"({words})"
    size, error = (math.floor(math.log10(v)) for v in (abs(value) or deviation, deviation))
    return f"{value:.{min(max(size - error + 2, 4), 17)}g}", f"± {deviation:.2g}"


def _variables(result: Any, names: list[str]) -> str:
    shown = range(min(len(names), MOST_VARIABLES))
    if "stderr" in result:
        rows = [
            (names[j], *_with_deviation(result.x[j], result.stderr[j], not result.fun))
            for j in shown
        ]
    else:
        rows = [(names[j], f"{result.x[j]:.9g}", "") for j in shown]
    labels = labels_of(result, result.get("params"))
    rows = [(row[0], labels[row[0]], "") if row[0] in labels else row for row in rows]
    return table(rows, len(names) - MOST_VARIABLES)


def _correlations(result: Any, names: list[str]) -> str | None:
    if (matrix := result.get("correlation")) is None:
        return None
    pairs = np.argwhere(np.triu(abs(matrix) >= STRONG, 1))
    pairs = pairs[np.argsort(-abs(matrix[tuple(pairs.T)]), kind="stable")]
    rows = [(f"{names[i]}, {names[j]}", f"{matrix[i, j]:+.3f}") for i, j in pairs[:MOST_PAIRS]]
    return table(rows, len(pairs) - MOST_PAIRS) or None


def _minima(result: Any, names: list[str]) -> str | None:
    def cells(own: Any) -> list[str]:
        labels, pairs = (
            labels_of(result, own.params),
            zip(names[:MOST_COLUMNS], own.x, strict=False),
        )
        return [labels.get(name, f"{value:.4g}") for name, value in pairs]

    minima = result.get("minima", [])
    if len(minima) < 2:
        is_repeated = minima and minima[0].count > 1
        return f"one, reached by {minima[0].count:,} independent searches" if is_repeated else None
    dots = ["..."] * (len(names) > MOST_COLUMNS)
    rows = [
        (f"{own.fun:.6g}", f"{own.count:,}", *cells(own), *dots) for own in minima[:MOST_MINIMA]
    ]
    head = "value", "searches", *names[:MOST_COLUMNS], *dots
    return table([head, *rows], len(minima) - MOST_MINIMA)


def _interactions(found: Any, names: list[str]) -> str | None:
    if found is None or len(found.unknown) == len(names):
        return None
    groups = sorted(found.groups, key=len, reverse=True)
    if groups and len(groups[0]) == len(names):
        return "all variables, directly or through others"
    rows = [[listed([names[j] for j in group])] for group in groups[:MOST_GROUPS]]
    unknown = f"not known of {listed([names[j] for j in found.unknown])}" * bool(found.unknown)
    return "\n".join(
        filter(None, [table(rows, len(groups) - MOST_GROUPS) or "none found", unknown])
    )


def _fit(result: Any) -> str | None:
    if (dof := result.get("dof")) is None or result.residuals is None:
        return None
    text = f"{counted(len(result.residuals), 'residual')}, {counted(dof, 'degree')} of freedom"
    return f"{text}, scatter {math.sqrt(result.fun / dof):.3g}" if dof > 0 else text


def report(result: Any) -> str:
    """A result that an older release pickled lacks some fields."""
    names, active = names_of(result), result.get("active", [])
    error = f" ± {result.fun_se:.2g}" if "fun_se" in result else ""
    rows = {
        "best value": f"{result.fun:.15g}{error}",
        "error": f"{result.error:.3g}" if "error" in result else None,
        "fit": _fit(result),
        "variables": _variables(result, names),
        "correlations": _correlations(result, names),
        "active": table([[text] for text in active[:MOST_PAIRS]], len(active) - MOST_PAIRS) or None,
        "minima": _minima(result, names),
        "interacting": _interactions(result.get("interactions"), names),
        "converged": {True: "yes", False: "no", None: None}[result.get("converged")],
        "outcome": result.message,
        "warnings": "\n".join(result.get("warnings", [])) or None,
    }
    return labelled(rows)
