"""A program as the objective."""

import hashlib
import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from gpa._system.commands import SYSTEM_SCRIPTS, find_program, has_folder, names_a_file, tool_name
from gpa._system.processes import exit_in_words, was_ended
from gpa._system.supervisor import Supervisor
from gpa._util import checks
from gpa._util.errors import Notice
from gpa._util.types import Array, PathLike
from gpa.problems.programs.placeholders import Filler, Template
from gpa.problems.programs.printed import Unreadable, named_numbers, printed_numbers
from gpa.problems.programs.running import READ, Order, carry_out
from gpa.problems.returns import Returns, as_names
from gpa.problems.variables.box import Box
from gpa.problems.variables.names import Names

_QUOTED = 400  # characters
_FURTHER = 16  # times as much of the output is searched for names, which may stand anywhere
_SCRIPTS = (".py", ".sh", ".r", ".jl", ".pl", ".rb", ".js", ".m", ".lua", ".jar", *SYSTEM_SCRIPTS)


class CommandError(RuntimeError):
    """Raised when the program of a `Command` fails, or its result cannot be read.

    The message quotes the end of the program's error output.

    Examples
    --------
    >>> import sys, gpa
    >>> try:
    ...     gpa.minimize(gpa.Command([sys.executable, "-c", "exit(1)", "{0}"]), [(0, 1)])
    ... except gpa.CommandError as error:
    ...     print("status 1" in str(error))
    True
    """


class Command:
    """An objective that runs a program, with no shell, and reads the last number that it prints.

    Each evaluation runs in a new, empty folder, which is removed afterwards.

    Parameters
    ----------
    argv : list of str
        The program and its arguments. ``{k}`` stands for the variable named k, and ``{0}`` for the
        first variable. Values are written with all their digits. An array has ``{w[0,1]}`` for an
        element, and ``{w}`` for all. A file that an argument names is copied into the folder.
    templates : dict, optional
        From the name of each input file that the program reads, to the path of its template: a
        text file with the same placeholders.
    files : list of paths, optional
        Other files and folders that the program needs. Each is copied into the folder.
    output : str, optional
        The file in which the program leaves its result, if it does not print it.
    count : int
        How many of the last numbers to read: the residuals for `least_squares`, followed by the
        values of any `ReturnedConstraint`. The default is 1, or the number of `names`.
    names : list of str, optional
        Reads each number from after its name, as in ``corner = 1.6e3`` or ``current: 1.25 mA``,
        wherever it is printed. If one is missing, the evaluation has failed.
    folder : path
        Where the program, templates and files are, if their paths are relative.

    Examples
    --------
    >>> import sys, gpa
    >>> model = gpa.Command([sys.executable, "-Sc", "print(({k} - 2) ** 2)"])
    >>> round(gpa.minimize(model, {"k": (0, 5)}, seed=1, max_evals=40).params["k"], 2)
    2.0
    """

    def __init__(
        self,
        argv: Sequence[PathLike],
        *,
        templates: Mapping[str, PathLike] | None = None,
        files: Iterable[PathLike] = (),
        output: str | None = None,
        count: int | None = None,
        names: Sequence[str] | None = None,
        folder: PathLike = ".",
    ) -> None:
        if isinstance(argv, str | bytes) or not isinstance(argv, Sequence) or not argv:
            raise TypeError(
                f"argv must be a list such as ['./model', '--k', '{{k}}'], since no shell splits "
                f"it; got {checks.brief(argv)}"
            )
        if not isinstance(templates, Mapping | None):
            raise TypeError("templates must be a dict such as {'input.dat': 'input.template'}")
        self.argv = [str(word) for word in argv]
        self.names = as_names("names", names)
        self.count = len(self.names) or 1
        if count is not None:
            self.count = checks.integer("count", count, 1, 10**7)
        if self.names and self.count != len(self.names):
            raise ValueError(f"count is {count}, but names has {len(self.names)}; leave count out")
        self._home = home = Path(folder).expanduser().absolute()
        self._output = output and _inside("output", output)
        listed = [files] if isinstance(files, str | os.PathLike) else files
        self._copies = dict(_to_copy(path, home) for path in listed)
        self._inputs = {
            _inside("templates", name): Template.from_file(home / Path(path).expanduser())
            for name, path in (templates or {}).items()
        }
        program, self._is_on_path = find_program(first := self.argv[0], home)
        if program is None:
            exists = os.access(home / Path(first).expanduser(), os.F_OK) and has_folder(first)
            raise ValueError(
                f"the program {first!r} {'is not executable' if exists else 'was not found'}; give "
                "one on the PATH, or its path, as in ./model. A script may need its interpreter "
                "before it"
            )
        words = [str(program), *map(self._located, self.argv[1:])]
        self._words = [Template(f"argv[{i}]", word) for i, word in enumerate(words)]

    def _located(self, word: str) -> str:
        """The argument, made to mean in the evaluation's folder what it means here."""
        option, name = re.fullmatch(r"(?s)(--?[\w-]+=)?(.*)", word).groups("")  # type: ignore[union-attr]
        path = Path(name)
        if path.anchor or not path.name or not names_a_file(self._home / name):
            return word
        if path.as_posix() in (self._output, *self._inputs, *self._copies):
            return word
        if ".." in path.parts or path.suffix.lower() in _SCRIPTS:  # a script finds its neighbours
            return f"{option}{self._home / path}"
        self._copies[path.as_posix()] = self._home / path
        return word

    def __repr__(self) -> str:
        return f"Command({self.argv!r})"

    @property
    def name(self) -> str:
        return Path(self.argv[0]).name

    def _gpa_identity(self) -> list[Any]:
        """As release 0.2.0 took it: the words, the templates and the files that they name."""

        def content(path: Path) -> str:
            with path.open("rb") as file:
                return hashlib.sha256(file.read(100 * READ)).hexdigest()

        copied = [
            path
            for top in self._copies.values()
            for path in (top, *sorted(top.rglob("*")))
            if not any(p[0] == "." or p == "__pycache__" for p in path.relative_to(top).parts)
        ]
        words = [word.text for word in self._words]
        if self._is_on_path or Path(words[0]).name.startswith("python"):
            words[0] = tool_name(self.name)  # a tool of the system's, not the model
        return [
            *(content(Path(w)) if Path(w).anchor and os.path.isfile(w) else w for w in words),  # noqa: PTH113
            *((name, template.text) for name, template in self._inputs.items()),
            *(content(path) for path in copied if path.is_file()),
            self.count,
        ]

    def _gpa_parts(self) -> tuple[list[Any], list[Path], Path]:
        """For a fingerprint: all that identifies it, the scripts that it runs, and its folder."""
        named = [Path(word.text.rpartition("=")[2]) for word in self._words]
        scripts = [p for p in named if p.suffix.lower() in _SCRIPTS and os.path.isfile(p)]  # noqa: PTH113
        more = [self._output, self.names, list(self._copies), [*map(Path.read_bytes, scripts)]]
        return [*self._gpa_identity(), *more], scripts, self._home

    def _gpa_serving(self, box: Box, returns: Returns, options: Mapping[str, Any]) -> "_Serving":
        """The objective for a run in this box. What cannot work is refused here."""
        for option in ("vectorized", "args"):
            if options.get(option):
                raise ValueError(f"a Command takes one point and nothing else; leave {option} out")
        names = box.names.names if box.names else ()
        filler = self._filler(box.names, box.dim)
        for j, levels in box.choices.items():
            for value in levels.values:
                filler.check_value(j, value)
        if not filler.used:
            example = f"{{{names[0] if names else 0}}}"
            raise ValueError(
                f"{self} is given no variable; write {example} where the first belongs"
            )
        for j in sorted(set(np.flatnonzero(box.lower < box.upper).tolist()) - filler.used)[:1]:
            text = f"{self} is never given {box.describe(j)}, so that has no effect on it"
            warnings.warn(text, Notice, stacklevel=2)
        return _Serving(self, filler, box, self._shares(returns))

    def _shares(self, returns: Returns) -> tuple[list[int], list[int]] | None:
        """With a `ReturnedConstraint`: the places of the objective's numbers, and of its own."""
        has = f"{self} has {f'{self.count} names' if self.names else f'count={self.count}'}"
        if returns.constraint is None:
            if self.count > 1 and not returns.fits:
                raise ValueError(f"{has}, but minimize takes one number")
            return None
        wanted, limits = returns.names, returns.constraint.limits
        own = self.count - limits if returns.fits or wanted else 1
        if not 0 < own < self.count or (own > 1 and not returns.fits):
            raise ValueError(
                f"{has}, but with a ReturnedConstraint it must read the objective's own numbers "
                f"and then the constraint's; {'change names' if self.names else 'change count'}"
            )
        places = {name: place for place, name in enumerate(self.names)}
        theirs = list(range(own, self.count))
        if wanted and places.keys() >= {*wanted}:
            theirs = [places[name] for name in wanted]
        for name, place in zip(wanted, theirs, strict=False):
            if places.get(name, place) != place:
                raise ValueError(
                    f"{self} and the ReturnedConstraint have {name!r} in different places; give "
                    "the constraint only names that the command has"
                )
        return sorted({*range(self.count)} - {*theirs}), theirs

    def _filler(self, names: Names | None, count: int) -> Filler:
        arrays = {k: span for k, span in names.spans.items() if names.shapes[k]} if names else {}
        templates = [*self._words, *self._inputs.values()]
        return Filler(templates, names.names if names else (), count, arrays)

    def __call__(self, x: Any) -> Any:
        """Runs the program once, on a dict or a list of values."""
        names, values = None, list(x)
        if isinstance(x, Mapping):
            shapes = {name: getattr(value, "shape", ()) for name, value in x.items()}
            each = (value.ravel().tolist() if shapes[k] else [value] for k, value in x.items())
            names, values = Names(shapes, {}), list(chain.from_iterable(each))
        with closing(Supervisor()) as supervisor:
            numbers = self._run(self._filler(names, len(values)).filled(values), supervisor)
        return numbers if self.count > 1 else float(numbers[0])

    def _run(self, texts: Sequence[str], supervisor: Supervisor) -> Array:
        """`texts` has the words, and then the input files."""
        argv, contents = texts[: len(self._words)], texts[len(self._words) :]
        inputs = {
            name: text.encode(template.encoding, "surrogateescape")
            for (name, template), text in zip(self._inputs.items(), contents, strict=True)
        }
        size = READ * (_FURTHER if self.names else 1) + 64 * self.count
        order = Order(argv, self._copies, inputs, self._output, size)
        status, printed, errors, result = carry_out(order, supervisor)
        if status:
            died = f"died, with {exit_in_words(status)}"
            how = died if was_ended(status) else f"exited with status {status}"
        elif result is None:
            how = f"wrote no {self._output}"
        else:
            try:
                if self.names:
                    return np.array(named_numbers(result, self.names))
                return np.array(printed_numbers(result, self.count))
            except Unreadable as error:
                both = {"output": result, "error output": errors}
                raise CommandError(f"{self.name} {error}{_quotation(both, 2)}") from None
        either = {"error output": errors, "output": printed}
        raise CommandError(f"{self.name} {how}{_quotation(either, 1)}")


def _quotation(streams: Mapping[str, str], most: int) -> str:
    ends = [(what, text.strip()[-_QUOTED:]) for what, text in streams.items()]
    quoted = [f". Its {what} ends: {end}" for what, end in ends if end]
    return "".join(quoted[:most]) or ", and printed nothing"


class _Serving:
    """A command in a run."""

    def __init__(
        self,
        command: Command,
        filler: Filler,
        box: Box,
        shares: tuple[list[int], list[int]] | None,
    ) -> None:
        self._command, self._filler = command, filler
        self._integers, self._choices, self._shares = box.integers.tolist(), box.choices, shares
        self._supervisor = Supervisor()
        self._gpa_identity, self._gpa_parts = command._gpa_identity, command._gpa_parts

    def __call__(self, x: Array) -> Any:
        values = x.tolist()
        for j in self._integers:
            values[j] = int(values[j])
        for j, levels in self._choices.items():
            values[j] = levels.values[values[j]]
        numbers = self._command._run(self._filler.filled(values), self._supervisor)
        return numbers if self._shares is None else tuple(numbers[some] for some in self._shares)

    def _gpa_close(self) -> None:
        self._supervisor.close()


def _inside(option: str, name: PathLike) -> str:
    path = Path(name)
    if path.anchor or ".." in path.parts or not path.name:
        raise ValueError(
            f"{option} names {str(name)!r}, which all evaluations would share; give a name inside "
            "the folder in which the program runs, such as 'case.dat'"
        )
    return path.as_posix()


def _to_copy(given: PathLike, home: Path) -> tuple[str, Path]:
    path = Path(given).expanduser()
    if not (home / path).exists():
        raise ValueError(f"files has {str(given)!r}, which does not exist; check the path")
    outside = path.anchor or ".." in path.parts
    return (home / path).resolve().name if outside else path.as_posix(), home / path
