"""What a run must give on any pool that it borrows."""

import warnings

import numpy as np
from helpers import BOX, bits

import gpa


def trials(workers):
    """Each check's name, and whether it holds."""

    def overwriting(x):
        value = sum((x.T - 1) ** 2)
        x[:] = 0
        return value

    def failing(x):
        raise KeyError("no such material")

    def solve(function, **options):
        options = {"seed": 1, "max_evals": 24, "workers": workers} | options
        return gpa.DE(pop_size=8).minimize(function, BOX, **options)

    def warned(function):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            solve(function, max_evals=8)
        return any("random generator" in str(warning.message) for warning in said)

    serial, held = bits(solve(overwriting, workers=None)), np.random.default_rng(1)
    # Every point is the same, and a value is as good as never drawn twice.
    same = solve(lambda x: np.random.default_rng().random(), init=np.ones((8, 4)), max_evals=8)
    noisy = solve(lambda x: np.random.default_rng().normal(), noisy=True, max_evals=60)
    found = {
        "the serial bits": bits(solve(overwriting)) == serial,
        "the serial bits from rows": bits(solve(overwriting, vectorized=True)) == serial,
        "a value for each repeat": len(set(same.population_energies)) == 8,
        "a standard error": noisy.fun_se > 0,
        "a warning of copied generators": warned(lambda x: held.random()),
        "none of a shared one": not warned(lambda x: np.random.random()),
        "the objective's exception": False,
    }
    try:
        solve(failing)
    except KeyError as error:
        found["the objective's exception"] = "in failing" in str(error.__cause__)
    return {name: bool(holds) for name, holds in found.items()}
