"""From the flags of `gpa run` to a function, its bounds and a run's options."""

import re
from typing import Any

from gpa.cli.common import say

_OF_A_COMMAND = "command", "templates", "files", "output", "count", "names"


def problem_from(flags: dict[str, Any]) -> tuple[Any, Any]:
    """The function and its bounds. What remains of `flags` is then the options of a run."""
    from gpa.problems import references
    from gpa.problems.variables import written
    from gpa.problems.variables.box import Box
    from gpa.suites.facts import facts_of

    problem, dim, text, data_dir = map(flags.pop, ("problem", "dim", "bounds", "data_dir"))
    bounds = None if text is None else written.parse_bounds(text, dim)
    parts = {name: flags.pop(name) for name in _OF_A_COMMAND}
    if (problem is None) == (parts["command"] is None):
        raise ValueError(
            "give either a problem, such as soco:4 or model.py:objective, or --command"
        )
    if problem is not None and any(parts.values()):
        raise ValueError("--template, --file, --output, --count and --names belong to --command")
    function = _command(**parts) if problem is None else _problem(problem, dim, data_dir)
    if bounds is None and facts_of(function).bounds is None:
        raise ValueError("--bounds is missing; write, for example, --bounds=-5:5 --dim 20")
    if dim is None and isinstance(bounds, list) and Box(bounds).dim == 1:
        say("note: --bounds has one pair and --dim is not given, so there is one variable", True)
    for flag, option in (("integers", "integrality"), ("by_ratio", "log_scale")):
        if (chosen := flags.pop(flag)) is not None:
            listed = bounds or Box(facts_of(function).bounds).lower
            flags[option] = references.parse_variables(
                f"--{flag.replace('_', '-')}", chosen, listed
            )
    if flags["x0"] is not None:
        flags["x0"] = written.parse_point("x0", flags["x0"], bounds)
    if flags["sigma"] is not None:
        flags["sigma"] = _sigma(flags["sigma"])
    if flags["constraints"] is not None:
        flags["constraints"] = references.load_reference(flags["constraints"])
    return function, bounds


def _sigma(text: str) -> Any:
    from gpa._util.text import read_number
    from gpa.problems.references import load_reference

    if ":" in text:
        return load_reference(text)
    if None in (numbers := [read_number(item) for item in text.split(",")]):
        raise ValueError(f"--sigma is {text!r}; write 0.1, or 0.1,0.2,0.1, or model.py:errors")
    return numbers if len(numbers) > 1 else numbers[0]


def _command(command: str, templates: tuple[str, ...], names: str | None, **settings: Any) -> Any:
    from gpa._system.commands import split_words
    from gpa.problems.programs.command import Command

    try:
        words = split_words(command)
    except ValueError as error:
        raise ValueError(f"--command cannot be split into words: {error}") from None
    for word in set(words) & {"|", "&&", "||", "<", ">", ">>", "2>&1"}:
        raise ValueError(f"--command has {word!r}, but no shell runs it; put that in a script")
    pairs = [template.partition("=") for template in templates]
    for name, equals, _ in pairs:
        if not equals:
            raise ValueError(
                f"--template takes NAME=FILE, such as in.dat=in.template; got {name!r}"
            )
    inputs = {name: path for name, _, path in pairs}
    listed = None if names is None else re.split(r"\s*,\s*(?![^(\[]*[)\]])", names.strip())
    return Command(words, templates=inputs, names=listed, **settings)


def _problem(text: str, dim: int | None, data_dir: str | None) -> Any:
    from gpa.problems.references import load_reference
    from gpa.suites import get_suite, soco

    # "name:f4" is a module's function unless the name is a suite's.
    if match := re.fullmatch(
        r"(?i)((?:soco|cec|bbob)[\w-]*|[\w-]+(?=:-?\d)):f?(-?\d+)", text.strip()
    ):
        suite, number = get_suite(match[1]), int(match[2])
        if dim is None and not suite.own_dims:
            raise ValueError(f"--dim is missing; {suite.name} takes {suite.dims_in_words}")
        folder = {"data_dir": data_dir} if suite.make is soco else {}
        return suite.make(number, dim, **folder)
    if ":" not in text:
        raise ValueError(
            f"unknown problem {text!r}; write soco:4, cec2013:12 or model.py:objective"
        )
    return load_reference(text)
