"""`gpa list` and `gpa info`."""

import json
import platform

import click

from gpa._util.version import NUMERICS, VERSION
from gpa.cli.common import say


@click.command("list", short_help="List the methods and problems.")
@click.argument("what", required=False)
def list_(what: str | None) -> None:
    """List the methods and the benchmark problems.

    WHAT narrows the list to "methods", "problems" or one suite. If it is a method's name, that
    method's settings are shown with their defaults.
    """
    from dataclasses import fields

    from gpa._util import checks
    from gpa.methods import METHODS
    from gpa.suites import ALL_SUITES

    if what is not None:
        what = checks.choice("list", what.lower(), ["methods", "problems", *ALL_SUITES, *METHODS])
    if what in METHODS:
        say("\n".join(f"{field.name} = {field.default!r}" for field in fields(METHODS[what])))
    if what in (None, "methods"):
        say("Methods (`gpa list NAME` shows one's settings)")
        for name, method in METHODS.items():
            say(f"  {name:<10} {(method.__doc__ or '').strip().splitlines()[0]}")
    for suite in ALL_SUITES.values():
        if what in (None, "problems", suite.name):
            usual = f"--dim {suite.dims_in_words}; {suite.budget_per_dim} evaluations per variable"
            own = f"each has its own dimension; {suite.fixed_budget} evaluations"
            say(f"\n{suite.name}: {own if suite.own_dims else usual}")
            for number in suite.functions:
                dim = f", n = {suite.own_dims[number - 1]}" if suite.own_dims else ""
                name = f"{suite.name}:{number}".ljust(max(10, len(suite.name) + 3))
                say(f"  {name} {suite.titles[number - 1]}{dim}")


@click.command(short_help="Show versions and the instruction set in use.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def info(as_json: bool) -> None:
    """Show the versions of gpa and its libraries, and which of the CPU's instruction sets it uses.

    The environment variable GPA_SIMD chooses another set. All of them give the same results.
    """
    from importlib import metadata

    from gpa import _core
    from gpa.parallel import core_count

    def version(package: str) -> str:
        try:
            return metadata.version(package)
        except metadata.PackageNotFoundError:
            return "not installed"

    facts = {
        "gpa": VERSION,
        "numerics": NUMERICS,
        "instruction set": _core.PATH,
        "available": ", ".join(_core.PATHS),
        "machine": f"{platform.system()} {platform.machine()}",
        "cores": core_count(),
        "python": platform.python_version(),
        **{name: version(name) for name in ("numpy", "scipy", "mpi4py", "matplotlib", "pandas")},
    }
    say(json.dumps(facts) if as_json else "\n".join(f"{k:<16} {v}" for k, v in facts.items()))
