import numpy as np


def g(a, b):
    p = a**2 + b**2
    return p**0.25 * (np.sin(50 * p**0.1) ** 2 + 1)


def rosenbrock(z):
    y = z + 1
    return np.sum(100 * (y[:-1] ** 2 - y[1:]) ** 2 + (y[:-1] - 1) ** 2)


def bohachevsky(z):
    a, b = z[:-1], z[1:]
    return np.sum(a**2 + 2 * b**2 - 0.3 * np.cos(3 * np.pi * a) - 0.4 * np.cos(4 * np.pi * b) + 0.7)


def ackley(z):
    return (
        20
        + np.e
        - 20 * np.exp(-0.2 * np.sqrt(np.mean(z**2)))
        - np.exp(np.mean(np.cos(2 * np.pi * z)))
    )


FORMULAS = {
    1: lambda z: np.sum(z**2),
    2: lambda z: np.max(np.abs(z)),
    3: rosenbrock,
    4: lambda z: np.sum(z**2 - 10 * np.cos(2 * np.pi * z) + 10),
    5: lambda z: 1 + np.sum(z**2) / 4000 - np.prod(np.cos(z / np.sqrt(np.arange(len(z)) + 1))),
    6: ackley,
    7: lambda z: np.sum(np.abs(z)) + np.prod(np.abs(z)),
    8: lambda z: np.sum(np.cumsum(z) ** 2),
    9: lambda z: np.sum(g(z, np.roll(z, -1))),
    10: bohachevsky,
    11: lambda z: np.sum(g(z[:-1], z[1:])),
}
HYBRIDS = {12: (0.25, 1), 13: (0.25, 3), 14: (0.25, 4), 16: (0.5, 1), 17: (0.75, 3), 18: (0.75, 4)}


def split(x, m):
    s = int(len(x) * min(m, 1 - m))
    a, b, rest = x[0 : 2 * s : 2], x[1 : 2 * s : 2], x[2 * s :]
    return (a, np.r_[b, rest]) if m <= 0.5 else (np.r_[a, rest], b)


def error(function, x, vectors):
    if function in HYBRIDS:
        m, other = HYBRIDS[function]
        a, b = split(x, m)
        return FORMULAS[9](a) + FORMULAS[other](b - vectors(other)[: len(b)])
    z = x - vectors(function)[: len(x)]
    if function in FORMULAS:
        return FORMULAS[function](z)
    a, b = split(z, 0.25 if function == 15 else 0.75)
    return FORMULAS[10](a) + FORMULAS[7](b)
