"""What the figures of a report share: their look, their layout and their files."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from gpa._system.files import replacing
from gpa._util.extras import require
from gpa._util.text import one_line
from gpa.analysis.plots import literal

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999"]
MARKERS = "os^Dv<>P"
_DASHES = ["-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2))]
# No two lines have the same dashes and marker, so they differ in black and white too. The marks
# are staggered, so that lines which coincide can both be seen.
STYLES = [
    {
        "color": COLOURS[i % len(COLOURS)],
        "linestyle": _DASHES[(i + i // len(MARKERS)) % len(_DASHES)],
        "marker": MARKERS[i % len(MARKERS)],
        "markersize": 3.5,
        "markevery": (0.04 * (1 + i % 7), 0.3),
    }
    for i in range(2 * len(COLOURS))
]
_LOOK = {
    "svg.fonttype": "none",
    "svg.hashsalt": "gpa",
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.3,
}
_TIMELESS = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}, "png": {}}


class Figure(NamedTuple):
    name: str  # safe in a file name
    title: str
    caption: str
    drawing: Any  # matplotlib's figure
    grows: bool = False  # whether its edges move out to hold all its text

    def saved(self, kind: str) -> bytes:
        out = io.BytesIO()
        self.drawing.savefig(
            out,
            format=kind,
            dpi=200,
            metadata=_TIMELESS[kind],
            bbox_inches="tight" if self.grows else None,
        )
        return out.getvalue()

    def write(self, stem: Path) -> None:
        """As a file of each kind."""
        for kind in _TIMELESS:
            write_file(Path(f"{stem}.{kind}"), self.saved(kind))


def write_file(path: Path, data: str | bytes) -> None:
    path = path.expanduser()
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(data.encode() if isinstance(data, str) else data)


@contextmanager
def our_look() -> Iterator[None]:
    """For making figures, and for saving them."""
    with require("matplotlib", "report").rc_context(_LOOK), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # in the page, the browser draws the text
        yield


def wrapped(text: str, width: int) -> str:
    lines = textwrap.wrap(one_line(text), width, max_lines=4, placeholder="…")
    return literal("\n".join(lines))


def blank(width: float, height: float) -> Any:
    figure = require("matplotlib.figure", "report").Figure((width, height))
    require("matplotlib.backends.backend_agg", "report").FigureCanvasAgg(figure)  # to measure text
    return figure


def panels(
    titles: Sequence[str], legend: Sequence[str] = (), columns: int = 5, height: float = 1.85
) -> tuple[Any, list[Any]]:
    """A grid of axes under a legend. Margins are worked out here, since a layout engine is slow."""
    columns = min(columns, len(titles))
    rows, width = math.ceil(len(titles) / columns), 11 if columns > 2 else 8
    texts = [wrapped(title, int(9 * width / columns)) for title in titles]
    heading = 0.15 * max(text.count("\n") + 1 for text in texts) + 0.1
    figure, each = blank(width, 1), height - 0.6 if columns > 2 else 2.8
    above, between = _legend(figure, legend) + heading + 0.1, heading + 0.5
    figure.set_figheight(total := above + rows * each + (rows - 1) * between + 0.55)
    grid = figure.add_gridspec(
        rows,
        columns,
        left=0.95 / width,
        right=1 - 0.45 / width,
        top=1 - above / total,
        bottom=0.55 / total,
        hspace=between / each,
        wspace=0.5 if columns > 2 else 0.3,
    )
    return figure, [figure.add_subplot(grid[i], title=text) for i, text in enumerate(texts)]


def _legend(figure: Any, labels: Sequence[str]) -> float:
    """In as many columns as fit. Returns its height in inches."""
    line = require("matplotlib.lines", "report").Line2D
    handles = [
        line([], [], **style | {"markevery": None, "markersize": 5})
        for style in STYLES[: len(labels)]
    ]
    for columns in range(min(len(labels), 6), 0, -1):
        shown = figure.legend(
            handles,
            ["x"] * len(labels),
            loc="upper center",
            ncols=columns,
            frameon=False,
            handlelength=4.5,
        )
        for text, label in zip(shown.get_texts(), labels, strict=True):
            text.set_text(wrapped(label, 42))  # set afterwards, or a leading _ would hide it
        box = shown.get_window_extent()
        if box.width < 0.94 * figure.bbox.width or columns == 1:
            return float(box.height / figure.dpi) + 0.1
        shown.remove()
    return 0
