"""Timing side by side, and putting the figures into the manual."""

import platform
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpa import _core
from gpa.parallel import core_count

Array = NDArray[np.float64]  # not gpa's own, since `bench.release` runs this code on a release
ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"


def seconds(action: Callable[[], Any]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def medians(measures: Mapping[str, Callable[[], float]], repeats: int) -> dict[str, float]:
    """Each measure in turn, again and again, so that a busy spell hits all of them alike."""
    rounds = [[measure() for measure in measures.values()] for _ in range(repeats)]
    return dict(zip(measures, map(statistics.median, zip(*rounds, strict=True)), strict=True))


def timed(actions: Mapping[str, Callable[[], Any]], repeats: int = 5) -> dict[str, float]:
    """Median seconds."""

    def timer(action: Callable[[], Any]) -> Callable[[], float]:
        return lambda: seconds(action)

    return medians({name: timer(action) for name, action in actions.items()}, repeats)


def python(program: str, *launcher: str) -> str:
    """What a program prints in a fresh process."""
    command = [*launcher, sys.executable, "-c", program]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, cwd=ROOT).stdout


def peak_megabytes(program: str) -> float:
    # Not getrusage, whose peak includes the parent's from before the exec.
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    # A result imports SciPy as the run ends, which would hide a smaller peak before it.
    return int(python("import scipy.optimize\n" + program + report).split()[-1]) / 1024


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def machine(*packages: str) -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = "".join(f", {name} {metadata.version(name)}" for name in packages)
    return (
        f"Measured on {core_count()} cores of {model[1] if model else platform.machine()} "
        f"({_core.PATH} path), Python {platform.python_version()}{versions}."
    )


def show(*parts: str) -> None:
    """For figures that only a developer needs."""
    print("", "\n\n".join(parts), "", sep="\n", flush=True)


def _put(path: Path, name: str, text: str) -> None:
    before, _, after = path.read_text().split(mark := f"<!-- {name} -->")
    path.write_text(f"{before}{mark}{text}{mark}{after}")


def publish(page: str, name: str, *parts: str) -> None:
    """Prints the text, and puts it between the page's two <!-- name --> lines."""
    show(*parts)
    _put(DOCS / page, name, "\n" + "\n\n".join(parts) + "\n")


def headline(name: str, text: str) -> None:
    """The same within a line of the README."""
    show(text)
    _put(ROOT / "README.md", name, text)


def save_chart(figure: Any, name: str) -> None:
    """Into the manual, as a file that changes only when the chart does."""
    import matplotlib

    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "gpa"}):
        figure.savefig(DOCS / name, metadata={"Date": None, "Creator": None})
