"""How far the run of a record or a checkpoint has come. Reading it takes no lock."""

import csv
import math
import re
import time
from dataclasses import dataclass, replace
from pathlib import Path

from gpa._core import Tally
from gpa._util.text import counted, decoded, one_line, read_number
from gpa._util.version import NUMERICS
from gpa.storage import checkpoint
from gpa.storage.record_format import FORMAT, INFEASIBLE_MARK, STAMP

MOST_SHOWN = 12  # variables
_LIST = re.compile(r"\[[^\]\",;]{1000,}\]")
_WHOLE_ROW = re.compile(r"k[0-9a-f]{8}")  # ends with its check


@dataclass(frozen=True)
class Progress:
    kind: str
    nfev: int
    nfail: int
    max_evals: int | None  # None if the file does not say
    fun: float | None = None  # None until there is a feasible point with a finite value
    params: dict[str, float | str] | None = None  # a choice has its label
    first_failure: str | None = None
    caveat: str | None = None  # about `fun`
    seconds_since_written: float = 0

    def __str__(self) -> str:
        done = counted(self.nfev, "evaluation")
        age = f"{self.seconds_since_written:,.0f}"
        done += f" of {self.max_evals:,}" if self.max_evals else ""
        lines = [f"{done}, {self.nfail:,} failed. The {self.kind} was written {age} s ago."]
        if self.fun is None or self.params is None:
            lines.append("No feasible point with a finite value has been found yet.")
        else:
            items = [
                f"{name} = {value:{'' if isinstance(value, str) else '.6g'}}"
                for name, value in self.params.items()
            ]
            point = ", ".join(items[:MOST_SHOWN] + ["..."] * (len(items) > MOST_SHOWN))
            lines.append(f"The best value so far is {self.fun:.15g}, at {point}.")
            lines += [self.caveat] if self.caveat else []
        lines += [f"The first failure: {self.first_failure}"] if self.first_failure else []
        return "\n  ".join(map(one_line, lines))


_LUCKY = "The values are noisy, so that is the luckiest and not the answer."
_UNSAID = (
    "That is the lowest value. A record of an older numerics does not say whether its run "
    "maximises, nor which points meet any constraints."
)


def progress_of(path: Path) -> Progress:
    try:
        with path.open("rb") as file:
            raw = file.read(len(checkpoint.MAGIC))
            raw += file.read() if raw != checkpoint.MAGIC else b""
        age = max(time.time() - path.stat().st_mtime, 0)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    found = _of_checkpoint(path) if raw == checkpoint.MAGIC else _of_record(path, decoded(raw))
    return replace(found, seconds_since_written=round(age, 1))


def _of_checkpoint(path: Path) -> Progress:
    content = checkpoint.read(path)
    search, identity = content.search, content.identity
    tally = Tally.load(search["tally"]).merged([Tally.load(t["tally"]) for t in search["tasks"]])
    found = Progress("checkpoint", tally.evaluations, tally.failed, content.stops["max_evals"])
    found = replace(found, first_failure=tally.fault[0] if tally.fault else None)
    if tally.x is None or tally.violation or not math.isfinite(tally.value):
        return found
    names = identity.get("names") or [f"x{j}" for j in range(len(tally.x))]
    values: list[float | str] = tally.x.tolist()
    for j, choice in identity.get("choices", {}).items():
        values[int(j)] = choice["values"][int(tally.x[int(j)])]
    return replace(
        found,
        fun=-tally.value if "maximize" in identity else tally.value,
        params=dict(zip(names, values, strict=True)),
        caveat=_LUCKY if "noisy" in identity else None,
    )


def _number(cell: str) -> float:
    """A record that a spreadsheet has saved may have decimal commas."""
    if (number := read_number(cell, decimal_comma=True)) is not None:
        return number
    if cell.strip().lower() in ("", "nan", "na"):
        return math.nan
    raise ValueError(f"has {cell!r} where a number belongs")


def _variable(cell: str) -> float | str:
    number = None if cell.strip()[:1] == "'" else read_number(cell, decimal_comma=True)
    return cell.strip() if number is None else number


def _cells(line: str, mark: str) -> list[str]:
    """Lists of residuals are of no use here, and may be longer than the csv module allows."""
    line = _LIST.sub("[]", line)
    if '"' not in line:
        return line.split(mark)
    return next(csv.reader([line], delimiter=mark, skipinitialspace=True))


def _of_record(path: Path, text: str) -> Progress:
    if not text.strip():  # its run writes the first row with the first evaluation
        return Progress("record", 0, 0, None)
    if not (stamp := STAMP.search(text)):
        raise ValueError(f"{path} is not a record or a checkpoint of gpa, nor a sweep's folder")
    if int(stamp["format"]) > FORMAT or int(stamp["numerics"]) > NUMERICS:
        raise ValueError(f"record {path} is from a newer release of gpa; upgrade this one")
    facts = dict(item.split("=") for item in stamp["digests"].split())
    start = text.rfind("\n", 0, stamp.start()) + 1
    mark = re.search(r"([,;\t|])[\s\"']*$", text[start : stamp.start()])
    head, *rows = (_cells(line, mark[1] if mark else ",") for line in text[start:].split("\n"))
    titles = [title.strip().removeprefix("'") for title in head]
    last = next(i for i, title in enumerate(titles) if STAMP.search(title))
    values = [i for i, title in enumerate(titles) if re.fullmatch("value_*", title)]
    if not values or any(titles[last + 1 :]) or not titles[last - 1].startswith("failure"):
        raise ValueError(f"record {path} has had columns added, moved or renamed")
    dim = int(facts["variables"]) if "variables" in facts else values[-1]
    if dim not in values:
        raise ValueError(f"record {path} has had columns added, moved or renamed")
    sign, count, failures, best = -1 if "maximize" in facts else 1, 0, list[str](), (math.inf, head)
    for number, row in enumerate(rows, text.count("\n", 0, start) + 2):
        if len(row) <= last or not _WHOLE_ROW.match(row[last].strip()):
            if any(map(str.strip, row)) and row is not rows[-1]:
                raise ValueError(f"record {path}, line {number}, does not end with its check")
            continue  # it is empty, or is just being written
        try:
            value = sign * _number(row[dim])
        except ValueError as error:
            raise ValueError(f"record {path}, line {number}, {error}") from None
        count, is_feasible = count + 1, not row[last].strip().endswith(INFEASIBLE_MARK)
        if (failure := row[last - 1].strip().removeprefix("'")) or (
            math.isnan(value) and is_feasible
        ):
            failures.append(failure)
        elif is_feasible and -math.inf < value < best[0]:
            best = value, row
    budget = facts.get("budgets", "").rpartition("_")[2]
    found = Progress("record", count, len(failures), int(budget) if budget.isdecimal() else None)
    found = replace(found, first_failure=next(filter(None, failures), None))
    if best[0] == math.inf:
        return found
    return replace(
        found,
        fun=sign * best[0],
        params=dict(zip(titles[:dim], map(_variable, best[1][:dim]), strict=True)),
        caveat=_UNSAID if "variables" not in facts else _LUCKY if "noisy" in facts else None,
    )
