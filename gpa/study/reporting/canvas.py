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
MARKS = 4  # on a line
MOST_TICKS = 6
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

    def write(self, stem: Path, **saved: bytes) -> None:
        """As a file of each kind. The kinds that are already `saved` are not drawn again."""
        for kind in _TIMELESS:
            write_file(Path(f"{stem}.{kind}"), saved.get(kind) or self.saved(kind))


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


def line_style(place: int, points: int) -> dict[str, Any]:
    """For a line through so many points. No two of the first 16 have the same dashes and marker, so
    they differ in black and white too. The marks are staggered, for lines that coincide."""
    every = max(points // MARKS, 1)
    return {
        "color": COLOURS[place % len(COLOURS)],
        "linestyle": _DASHES[(place + place // len(MARKERS)) % len(_DASHES)],
        "marker": MARKERS[place % len(MARKERS)],
        "markersize": 4,
        "markevery": (every * (3 * place % len(MARKERS)) // len(MARKERS), every),
    }


def round_ticks(low: float, high: float) -> dict[float, str]:
    """For a logarithmic axis: round numbers with their labels. Both the ends and the ticks are
    decimal logarithms."""
    locator = require("matplotlib.ticker", "report").MaxNLocator
    powers = range(math.ceil(low), math.floor(high) + 1)
    if len(powers) > 1:
        steps = (factor * 10**digits for digits in range(4) for factor in (1, 2, 5))
        spaced = ([power for power in powers if power % step == 0] for step in steps)
        chosen = next(some for some in spaced if len(some) <= MOST_TICKS)
        return {power: f"1e{power}" for power in chosen}
    unit = 10.0 ** math.floor(low)
    ends = 10**low / unit, 10**high / unit
    values = [value for value in (1, 2, 5, 10, 20, 50) if ends[0] <= value <= ends[1]]
    if len(values) < 2:
        even = locator(MOST_TICKS - 2, steps=[1, 2, 5]).tick_values(*ends)
        values = [value for value in even if ends[0] <= value <= ends[1]]
    return {math.log10(value * unit): _short(value * unit) for value in values}


def _short(number: float) -> str:
    if 1e-3 <= number < 1e5:
        return f"{number:.12g}"
    digits, _, power = f"{number:.11e}".partition("e")
    return f"{digits.rstrip('0').rstrip('.')}e{int(power)}"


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
    handles = [line([], [], **line_style(place, 1)) for place in range(len(labels))]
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
