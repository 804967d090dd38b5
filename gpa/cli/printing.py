"""Printing the result of `gpa run`."""

import json
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO

from gpa._util.text import counted


@contextmanager
def only_ours_on_stdout() -> Iterator[TextIO]:
    """Sends all that the objective prints to stderr, and yields the real stdout. Compiled code may
    print only as the process ends, so the file descriptor is never put back."""
    ours: TextIO = sys.stdout
    if ours is sys.__stdout__:
        sys.stdout.flush()
        ours = os.fdopen(os.dup(1), "w")
        os.dup2(2, 1)
    with redirect_stdout(sys.stderr):
        yield ours


def as_json(facts: dict[str, Any], result: Any) -> str:
    return json.dumps(_strict(facts | result))


def _strict(value: Any) -> Any:
    """As standard JSON has it, with null for NaN and infinities."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list) or getattr(value, "ndim", None):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def summary(facts: dict[str, Any], result: Any) -> str:
    about = f" ({facts['title']}, {facts['data']} data)" if "title" in facts else ""
    x = [f"{value:.6g}" for value in result.x[:8]] + ["..."] * (len(result.x) > 8)
    if "params" in result:
        x = [f"{name} = {value:.6g}" for name, value in result.params.items()]
        if result.get("covariance") is not None:
            variances = zip(x, result.covariance.diagonal(), strict=True)
            x = [f"{text} ± {math.sqrt(v):.2g}" if v else text for text, v in variances]
    last = result.trajectory[-1]["parameters"].items() if result.trajectory else ()
    rows = {
        "problem": f"{facts['problem']}{about}, {counted(facts['dim'], 'variable')}",
        "method": f"{result.method}, seed {result.seed}, numerics {result.numerics}",
        "best value": f"{result.fun:.15g}"
        + (f" ± {result.fun_se:.2g}" if "fun_se" in result else ""),
        "error": f"{result.error:.3g}" if "error" in result else None,
        "best point": ", ".join(x),
        "evaluations": f"{result.nfev:,} in {facts['seconds']:.2f} s",
        "parameters": None
        if result.method == "auto"
        else ", ".join(f"{k} = {v:.3g}" if isinstance(v, float) else f"{k} = {v}" for k, v in last),
        "converged": {True: "yes", False: "no", None: None}[result.converged],
        "outcome": result.message,
    }
    return "\n".join(f"{name:<12} {text}" for name, text in rows.items() if text is not None)
