import numpy as np

from twins.soco import FORMULAS


def ramp(v):
    return np.arange(len(v)) / (len(v) - 1)


def stretched(base, v):
    return base ** (ramp(v) / 2) * v


def osz(v):
    out = v.copy()
    for i in (0, -1):
        if v[i]:
            h, (c1, c2) = np.log(abs(v[i])), (10, 7.9) if v[i] > 0 else (5.5, 3.1)
            out[i] = np.sign(v[i]) * np.exp(h + 0.049 * (np.sin(c1 * h) + np.sin(c2 * h)))
    return out


def asy(beta, v, otherwise):
    return np.where(v > 0, np.abs(v) ** (1 + beta * ramp(v) * np.sqrt(np.abs(v))), otherwise)


def cigar(d, A, B):
    z = B @ asy(0.5, A @ d, d)
    return z[0] ** 2 + 1e6 * np.sum(z[1:] ** 2)


def discus(d, A, B):
    y = osz(A @ d)
    return 1e6 * y[0] ** 2 + np.sum(y[1:] ** 2)


def powers(d, A, B):
    return np.sqrt(np.sum(np.abs(A @ d) ** (2 + 4 * np.arange(len(d)) // (len(d) - 1))))


def schaffer(d, A, B):
    y = B @ stretched(10, asy(0.5, A @ d, d))
    s = np.hypot(y[:-1], y[1:])
    return np.mean(np.sqrt(s) * (1 + np.sin(50 * s**0.2) ** 2)) ** 2


def weierstrass(d, A, B):
    y, j = B @ stretched(10, asy(0.5, A @ (0.005 * d), 0.005 * d)), np.arange(21)
    waves = np.cos(2 * np.pi * 3.0**j * (y[:, None] + 0.5)) - np.cos(np.pi * 3.0**j)
    return np.sum(0.5**j * waves)


def rastrigin(d, A, B, stepped=False):
    v = A @ (0.0512 * d)
    v = np.where(stepped & (np.abs(v) > 0.5), np.floor(2 * v + 0.5) / 2, v)
    return FORMULAS[4](A @ stretched(10, B @ asy(0.2, osz(v), v)))


def schwefel(d, A, B):
    z = stretched(10, A @ (10 * d)) + 420.9687462275036
    r = 500 - np.abs(z) % 500
    outside = -np.sign(z) * r * np.sin(np.sqrt(r)) + ((np.abs(z) - 500) / 100) ** 2 / len(d)
    terms = np.where(np.abs(z) <= 500, -z * np.sin(np.sqrt(np.abs(z))), outside)
    return 418.9828872724338 * len(d) + terms.sum()


def katsuura(d, A, B):
    n, scale = len(d), 2.0 ** np.arange(1, 33)
    y = (B @ stretched(100, A @ (0.05 * d)))[:, None] * scale
    k = np.sum(np.abs(y - np.floor(y + 0.5)) / scale, axis=1)
    return 10 / n**2 * (np.prod((1 + np.arange(1, n + 1) * k) ** (10 / n**1.2)) - 1)


def lunacek(d, A, B, shift):
    n, u = len(d), 0.2 * d * np.where(shift < 0, -1, 1)
    s = 1 - 1 / (2 * np.sqrt(n + 20) - 8.2)
    funnels = np.sum(u**2), n + s * np.sum((u + 2.5 + np.sqrt(5.25 / s)) ** 2)
    return min(funnels) + 10 * (n - np.sum(np.cos(2 * np.pi * (B @ stretched(100, A @ u)))))


def griewank_rosenbrock(d, A, B):
    z = 0.05 * d + 1
    q = 100 * (z**2 - np.roll(z, -1)) ** 2 + (z - 1) ** 2
    return np.sum(q**2 / 4000 - np.cos(q) + 1)


def scaffer(d, A, B):
    z = B @ asy(0.5, A @ d, d)
    p = z**2 + np.roll(z, -1) ** 2
    return np.sum(0.5 + (np.sin(np.sqrt(p)) ** 2 - 0.5) / (1 + 0.001 * p) ** 2)


BASICS = {
    1: lambda d, A, B: d @ d,
    2: lambda d, A, B: np.sum(10 ** (6 * ramp(d)) * osz(A @ d) ** 2),
    3: cigar,
    4: discus,
    5: powers,
    6: lambda d, A, B: FORMULAS[3](A @ (0.02048 * d)),
    7: schaffer,
    8: lambda d, A, B: FORMULAS[6](B @ stretched(10, asy(0.5, A @ d, d))),
    9: weierstrass,
    10: lambda d, A, B: FORMULAS[5](stretched(100, A @ (6 * d))),
    11: rastrigin,
    12: rastrigin,
    13: lambda d, A, B: rastrigin(d, A, B, stepped=True),
    14: schwefel,
    15: schwefel,
    16: katsuura,
    19: griewank_rosenbrock,
    20: scaffer,
}
# Components, by the number of the function that is each alone; sigmas; lambdas.
COMPOSITIONS = {
    21: ([6, 5, 3, 4, 1], [10, 20, 30, 40, 50], [1, 1e-6, 1e-26, 1e-6, 0.1]),
    22: ([14] * 3, [20] * 3, [1] * 3),
    23: ([14] * 3, [20] * 3, [1] * 3),
    24: ([14, 11, 9], [20] * 3, [0.25, 1, 2.5]),
    25: ([14, 11, 9], [10, 30, 50], [0.25, 1, 2.5]),
    26: ([14, 11, 2, 9, 10], [10] * 5, [0.25, 1, 1e-7, 2.5, 10]),
    27: ([10, 11, 14, 9, 1], [10, 10, 10, 20, 20], [100, 10, 2.5, 25, 0.1]),
    28: ([19, 7, 14, 20, 1], [10, 20, 30, 40, 50], [2.5, 0.0025, 2.5, 0.0005, 0.1]),
}


def error(function, x, shift, rotations):
    n = len(x)
    centres = shift[: 5 * n].reshape(5, n)
    M = [np.eye(n)] * 6 if function in (5, 11, 14, 17, 22) else rotations
    if function in (17, 18):
        return lunacek(x - centres[0], M[0], M[1], centres[0])
    if function in BASICS:
        return BASICS[function](x - centres[0], M[0], M[1])
    parts, sigmas, lambdas = map(np.array, COMPOSITIONS[function])
    values = np.array(
        [BASICS[part](x - centres[k], M[k], M[k + 1]) for k, part in enumerate(parts)]
    )
    distances = np.sum((x - centres[: len(parts)]) ** 2, axis=1)
    weights = np.exp(-distances / (2 * n * sigmas**2)) / np.sqrt(distances)
    return np.average(
        lambdas * values + 100 * np.arange(len(parts)), weights=weights if weights.any() else None
    )
