"""A result as text."""

import html
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpa._util.text import counted
from gpa.analysis.wording import names_of

MOST_ROWS, MOST_PAIRS, MOST_MINIMA, MOST_SHOWN = (
    50,
    10,
    5,
    6,
)  # the last is of a minimum's variables
STRONG = 0.5  # the least correlation that is listed


def labelled(rows: Mapping[str, str | None]) -> str:
    return "\n".join(f"{name:<12} {text}" for name, text in rows.items() if text is not None)


def table(rows: Sequence[Sequence[str]], more: int = 0) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([*lines, *[f"and {more:,} more"] * (more > 0)])


def bullets(title: str, sentences: Sequence[str], most: int = MOST_ROWS) -> str:
    """Each is on one line, so that it can be searched for."""
    more = [f"and {len(sentences) - most:,} more"] * (len(sentences) > most)
    return (
        "\n".join([title, *(f"- {text}" for text in sentences[:most]), *more]) if sentences else ""
    )


def as_html(text: str) -> str:
    """The class keeps a notebook from reading dollar signs as mathematics."""
    return f'<pre class="tex2jax_ignore mathjax_ignore" style="white-space: pre-wrap">{html.escape(text)}</pre>'


def _with_deviation(value: float, deviation: float) -> tuple[str, str]:
    """The value has enough digits to show its deviation."""
    if not 0 < deviation < math.inf:
        words = "fixed" if deviation == 0 else "not determined" if deviation > 0 else "not measured"
        return f"{value:.6g}", words
    digits = math.floor(math.log10(abs(value) or deviation)) - math.floor(math.log10(deviation)) + 2
    return f"{value:.{min(max(digits, 6), 17)}g}", f"± {deviation:.2g}"


def _variables(result: Any, names: list[str]) -> str:
    shown = range(min(len(names), MOST_ROWS))
    if "stderr" not in result:
        rows = [("variable", "value"), *((names[j], f"{result.x[j]:.9g}") for j in shown)]
        return table(rows, len(names) - MOST_ROWS)
    cells = [(names[j], *_with_deviation(result.x[j], result.stderr[j])) for j in shown]
    return table([("parameter", "value", "deviation"), *cells], len(names) - MOST_ROWS)


def _correlations(result: Any, names: list[str]) -> str:
    if (matrix := result.get("correlation")) is None:
        return ""
    pairs = np.argwhere(np.triu(abs(matrix) >= STRONG, 1))
    pairs = pairs[np.argsort(-abs(matrix[tuple(pairs.T)]), kind="stable")]
    rows = [(f"{names[i]}, {names[j]}", f"{matrix[i, j]:+.3f}") for i, j in pairs[:MOST_PAIRS]]
    return table([("strong correlations", ""), *rows], len(pairs) - MOST_PAIRS) if rows else ""


def _minima(minima: Sequence[Any], names: list[str]) -> str:
    if len(minima) < 2:
        return ""
    dots = ["..."] * (len(names) > MOST_SHOWN)
    rows = [
        (str(i), f"{m.fun:.6g}", f"{m.count:,}", *(f"{v:.4g}" for v in m.x[:MOST_SHOWN]), *dots)
        for i, m in enumerate(minima[:MOST_MINIMA], 1)
    ]
    head = ("minimum", "value", "searches", *names[:MOST_SHOWN], *dots)
    return table([head, *rows], len(minima) - MOST_MINIMA)


def _head(result: Any) -> str:
    minima, dof, fit, found = result.get("minima"), result.get("dof"), None, None
    if dof is not None and result.residuals is not None:
        fit = f"{counted(len(result.residuals), 'residual')}, {counted(dof, 'degree')} of freedom"
        fit += f", scatter {math.sqrt(result.fun / dof):.3g}" if dof > 0 else ""
    if minima and result.get("converged") is not None:
        found = f"{len(minima):,} found; independent searches that ended at the best: {minima[0].count:,}"
    error = f" ± {result.fun_se:.2g}" if "fun_se" in result else ""
    rows = {
        "best value": f"{result.fun:.15g}{error}",
        "error": f"{result.error:.3g}" if "error" in result else None,
        "fit": fit,
        "minima": found,
        "converged": {True: "yes", False: "no", None: None}[result.get("converged")],
        "outcome": result.message,
    }
    return labelled(rows)


def report(result: Any) -> str:
    names = names_of(result.get("params"), len(result.x))
    sections = [
        _head(result),
        _variables(result, names),
        _correlations(result, names),
        bullets("active bounds and constraints", result.get("active", ()), MOST_PAIRS),
        _minima(result.get("minima", ()), names),
        bullets("warnings", result.get("warnings", ())),
    ]
    return "\n\n".join(filter(None, sections))
