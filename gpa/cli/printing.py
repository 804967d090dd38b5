"""Printing the result of `gpa run`."""

import json
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import is_dataclass
from typing import Any, TextIO

from gpa._util.text import counted


@contextmanager
def only_ours_on_stdout() -> Iterator[TextIO]:
    """Sends all that the objective prints to stderr, and yields the real stdout. Compiled code may
    print only as the process ends, so the file descriptor is never put back."""
    ours: TextIO = sys.stdout
    if ours is sys.__stdout__:
        sys.stdout.flush()
        ours = os.fdopen(os.dup(1), "w", encoding=ours.encoding, errors=ours.errors)
        os.dup2(2, 1)
    with redirect_stdout(sys.stderr):
        yield ours


def as_json(facts: dict[str, Any], result: Any) -> str:
    return json.dumps(_strict(facts | result))


def _strict(value: Any) -> Any:
    """As standard JSON has it, with null for NaN and infinities."""
    if is_dataclass(value):
        return _strict(vars(value))
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if getattr(value, "ndim", None):
        value = value.tolist()  # what is masked becomes None
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def summary(facts: dict[str, Any], result: Any) -> str:
    from gpa.analysis.report import labelled
    from gpa.analysis.wording import labels_of, names_of

    about = f" ({facts['title']}, {facts['data']} data)" if "title" in facts else ""
    x = [f"{value:.6g}" for value in result.x[:8]] + ["..."] * (len(result.x) > 8)
    if "params" in result:
        labels, pairs = (
            labels_of(result, result.params),
            zip(names_of(result), result.x, strict=True),
        )
        x = [f"{name} = {labels.get(name, f'{value:.6g}')}" for name, value in pairs]
    last = result.trajectory[-1]["parameters"].items() if result.trajectory else ()
    rows = {
        "problem": f"{facts['problem']}{about}, {counted(facts['dim'], 'variable')}",
        "method": f"{result.method}, seed {result.seed}, numerics {result.numerics}",
        "best point": ", ".join(x),
        "evaluations": f"{result.nfev:,} in {facts['seconds']:.2f} s",
        "parameters": None
        if result.method == "auto"
        else ", ".join(f"{k} = {v:.3g}" if isinstance(v, float) else f"{k} = {v}" for k, v in last),
    }
    return f"{labelled(rows)}\n{result.report()}"
