"""A program as the objective."""

import hashlib
import os
import re
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpa._system.processes import ENDED_FROM_OUTSIDE, SCRATCH, exit_in_words
from gpa._util import checks
from gpa._util.errors import Notice
from gpa._util.types import Array, PathLike
from gpa.problems.evaluated import GRACE
from gpa.problems.programs.placeholders import Template
from gpa.problems.programs.printed import READ, end_of, printed_numbers, quotation
from gpa.problems.returns import Returns
from gpa.problems.variables.box import Box

_SCRIPTS = (".py", ".sh", ".r", ".jl", ".pl", ".rb", ".js", ".m", ".lua", ".jar")


class CommandError(RuntimeError):
    """Raised when the program of a `Command` fails, or prints no number.

    The message quotes the end of the program's error output.

    Examples
    --------
    >>> import gpa
    >>> try:
    ...     gpa.minimize(gpa.Command(["false", "{0}"]), [(0, 1)])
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
        first variable. Values are written with all their digits. A file that an argument names is
        copied into the folder.
    templates : dict, optional
        From the name of each input file that the program reads, to the path of its template: a
        text file with the same placeholders.
    files : list of paths, optional
        Other files and folders that the program needs. Each is copied into the folder.
    output : str, optional
        The file in which the program leaves its result, if it does not print it.
    count : int
        How many of the last numbers to read: the residuals for `least_squares`, followed by the
        values of any `ReturnedConstraint`.
    folder : path
        Where the program, templates and files are, if their paths are relative.

    Examples
    --------
    >>> import gpa
    >>> model = gpa.Command(["awk", "BEGIN { print ({k} - 2) ^ 2 }"])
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
        count: int = 1,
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
        self.count = checks.integer("count", count, 1, 10**7)
        self._home = home = Path(folder).expanduser().absolute()
        self._output = output and _inside("output", output)
        listed = [files] if isinstance(files, str | os.PathLike) else files
        self._copies = dict(_to_copy(path, home) for path in listed)
        self._inputs = {
            _inside("templates", name): Template.from_file(home / Path(path).expanduser())
            for name, path in (templates or {}).items()
        }
        self._words = [Template(f"argv[{i}]", self._located(i)) for i in range(len(argv))]

    def _located(self, i: int) -> str:
        """The word, made to mean in the evaluation's folder what it means here."""
        word = self.argv[i]
        if i == 0:
            program = str(self._home / Path(word).expanduser()) if "/" in word else word
            if found := shutil.which(program):
                return str(Path(found).absolute())
            cause = (
                "is not executable"
                if os.access(program, os.F_OK) and "/" in word
                else "was not found"
            )
            raise ValueError(
                f"the program {word!r} {cause}; give one on the PATH, or its path, as in ./model"
            )
        option, name = re.fullmatch(r"(?s)(--?[\w-]+=)?(.*)", word).groups("")  # type: ignore[union-attr]
        path = Path(name)
        if (
            not (name and os.access(self._home / name, os.F_OK))
            or path.is_absolute()
            or not path.name
        ):
            return word
        if str(path) in (self._output, *self._inputs, *self._copies):
            return word
        if ".." in path.parts or path.suffix.lower() in _SCRIPTS:  # a script finds its neighbours
            return f"{option}{self._home / path}"
        self._copies[str(path)] = self._home / path
        return word

    def __repr__(self) -> str:
        return f"Command({self.argv!r})"

    @property
    def name(self) -> str:
        return Path(self.argv[0]).name

    def _gpa_identity(self) -> list[Any]:
        """For a fingerprint: the words, the templates and the files that they name."""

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
        if "/" not in self.argv[0] or Path(words[0]).name.startswith("python"):
            words[0] = self.name.rstrip("0123456789.")  # a tool of the system's, not the model
        return [
            *(content(Path(w)) if w[:1] == "/" and os.path.isfile(w) else w for w in words),  # noqa: PTH113
            *((name, template.text) for name, template in self._inputs.items()),
            *(content(path) for path in copied if path.is_file()),
            self.count,
        ]

    def _gpa_serving(self, box: Box, returns: Returns, options: Mapping[str, Any]) -> "_Serving":
        """The objective for a run in this box. What cannot work is refused here."""
        for option in ("vectorized", "args"):
            if options.get(option):
                raise ValueError(f"a Command takes one point and nothing else; leave {option} out")
        names = box.names.names if box.names else ()
        used: set[int] = set()
        for template in (*self._words, *self._inputs.values()):
            used |= template.check(names, box.dim)
        if not used:
            example = f"{{{names[0] if names else 0}}}"
            raise ValueError(
                f"{self} is given no variable; write {example} where the first belongs"
            )
        for j in sorted(set(np.flatnonzero(box.lower < box.upper).tolist()) - used)[:1]:
            text = f"{self} is never given {box.describe(j)}, so that has no effect on it"
            warnings.warn(text, Notice, stacklevel=2)
        own = 1
        if returns.constraint is not None:
            own = self.count - returns.constraint.limits if returns.fits else 1
            if not 0 < own < self.count:
                raise ValueError(
                    f"{self} has count={self.count}, but with a ReturnedConstraint it must read "
                    "the objective's own numbers and then the constraint's; raise count"
                )
        elif self.count > 1 and not returns.fits:
            raise ValueError(f"{self} has count={self.count}, but minimize takes one number")
        return _Serving(self, box, None if returns.constraint is None else own)

    def __call__(self, x: Any) -> Any:
        """Runs the program once, on a dict or a list of values."""
        names, values = (tuple(x), list(x.values())) if isinstance(x, Mapping) else ((), list(x))
        for template in (*self._words, *self._inputs.values()):
            template.check(names, len(values))
        numbers = self._run(names, values)
        return numbers if self.count > 1 else float(numbers[0])

    def _run(self, names: Sequence[str], values: Sequence[Any]) -> Array:
        if scratch := os.environ.get(SCRATCH):
            Path(scratch).mkdir(mode=0o700, exist_ok=True)
        with tempfile.TemporaryDirectory(
            prefix="gpa-", dir=scratch, ignore_cleanup_errors=True
        ) as made:
            folder, printed, errors = (Path(made, name) for name in ("run", "stdout", "stderr"))
            self._furnish(folder, names, values)
            # Files, not pipes, which a process that the program leaves running would keep open.
            with printed.open("wb") as out, errors.open("wb") as err:
                status = subprocess.call(
                    [word.filled(names, values) for word in self._words],
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=err,
                )
            if status in ENDED_FROM_OUTSIDE:
                time.sleep(GRACE)
            if status:
                how = (
                    f"exited with status {status}"
                    if status > 0
                    else f"died, with {exit_in_words(status)}"
                )
                raise CommandError(f"{self.name} {how}{quotation(errors, printed)}")
            result = folder / self._output if self._output else printed
            if not result.is_file():
                raise CommandError(
                    f"{self.name} wrote no {self._output}{quotation(errors, printed)}"
                )
            numbers = printed_numbers(end_of(result, READ + 64 * self.count), self.count)
            if len(numbers) < self.count:
                got = f"{len(numbers)} of {self.count} numbers" if numbers else "no number"
                raise CommandError(f"{self.name} gave {got}{quotation(errors, result)}")
        return np.array(numbers)

    def _furnish(self, folder: Path, names: Sequence[str], values: Sequence[Any]) -> None:
        for name in ("input", *self._copies, *self._inputs, self._output or "output"):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, path in self._copies.items():
            if path.is_dir():
                shutil.copytree(path, folder / name, dirs_exist_ok=True)
            else:
                shutil.copy(path, folder / name)
        for name, template in self._inputs.items():
            (folder / name).write_bytes(template.as_file(names, values))
        if self._output:
            (folder / self._output).unlink(missing_ok=True)  # an old result must not be read


class _Serving:
    """A command in a run. With a `ReturnedConstraint`, its first `own` numbers are its own."""

    def __init__(self, command: Command, box: Box, own: int | None) -> None:
        self._command, self._own, self._integers = command, own, box.integers.tolist()
        self._names = box.names.names if box.names else ()
        self._gpa_identity = command._gpa_identity

    def __call__(self, x: Array) -> Any:
        values = x.tolist()
        for j in self._integers:
            values[j] = int(values[j])
        numbers = self._command._run(self._names, values)
        return numbers if self._own is None else (numbers[: self._own], numbers[self._own :])


def _inside(option: str, name: PathLike) -> str:
    path = Path(name)
    if path.is_absolute() or ".." in path.parts or not path.name:
        raise ValueError(
            f"{option} names {str(name)!r}, which all evaluations would share; give a name inside "
            "the folder in which the program runs, such as 'case.dat'"
        )
    return str(path)


def _to_copy(given: PathLike, home: Path) -> tuple[str, Path]:
    path = Path(given).expanduser()
    if not (home / path).exists():
        raise ValueError(f"files has {str(given)!r}, which does not exist; check the path")
    outside = path.is_absolute() or ".." in path.parts
    return (home / path).resolve().name if outside else str(path), home / path
