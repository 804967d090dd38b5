"""Models and data for the tests of what a fit says about its answer."""

import numpy as np

import gpa


def noise(seed, size, count):
    return np.random.default_rng(seed).normal(0, size, count)


def textbook(slopes, total):
    """The standard deviations, from exact slopes given one parameter to a row."""
    sizes = np.linalg.norm(slopes, axis=1)
    unit = np.array(slopes) / sizes[:, None]
    spare = unit.shape[1] - len(unit)
    return np.sqrt(np.linalg.inv(unit @ unit.T).diagonal() * total / spare) / sizes


def printed(values, digits):
    return np.array([float(f"{value:.{digits}g}") for value in values])


T = np.linspace(0, 5, 40)
DECAY = 3 * np.exp(-0.7 * T) + noise(9, 0.02, 40)
BOUNDS = [(0, 10), (0, 5)]
HOURS = np.array([0.25, 0.5, 1, 2, 3.5, 5, 7, 9, 12, 24])


def decay(t, size, rate):
    return size * np.exp(-rate * t)


def misfit(p):
    return decay(T, *p) - DECAY


def dose(uptake, loss, volume):
    with np.errstate(all="ignore"):
        shape = np.exp(-loss * HOURS) - np.exp(-uptake * HOURS)
        return 320 / volume * uptake / np.float64(uptake - loss) * shape


BLOOD = dose(1.5, 0.08, 32) + noise(0, 0.3, 10)


def fitted(residuals=misfit, bounds=BOUNDS, **options):
    return gpa.least_squares(residuals, bounds, **{"seed": 1, "max_evals": 300, **options})


def said(result, *words):
    """Whether one warning has all these words."""
    return any(all(word in line for word in words) for line in result.warnings)
