import math

import numpy as np

MASK = 2**64 - 1


def word(key, position):
    z = (key + (position + 1) * 0x9E3779B97F4A7C15) & MASK
    z = ((z ^ (z >> 30)) * 0xBF58476D1CE4E5B9) & MASK
    z = ((z ^ (z >> 27)) * 0x94D049BB133111EB) & MASK
    return z ^ (z >> 31)


def uniform(key, position):
    return (word(key, position) >> 12) / 2**52


def halves(key, position):
    return [half / 2**32 for half in divmod(word(key, position), 2**32)]


def de_trial(x, scores, i, key, lower, upper, F, CR, mutation, crossover, p_best=0.25):
    (size, dim), key = x.shape, word(key, i)
    free = [k for k in range(size) if k != i]
    draws = [*halves(key, 0), halves(key, 1)[0], *halves(key, 3)]
    a, b, c, d, e = (x[free.pop(int(u * len(free)))] for u in draws)
    best = x[np.argmin(scores)]
    elite = x[np.argsort(scores, kind="stable")[int(halves(key, 4)[0] * round(p_best * size))]]
    mutant = {
        "best/1": best + F * (a - b),
        "rand/1": a + F * (b - c),
        "current-to-best/1": x[i] + F * ((best - x[i]) + (a - b)),
        "best/2": best + F * ((a - b) + (c - d)),
        "rand/2": a + F * ((b - c) + (d - e)),
        "current-to-pbest/1": x[i] + F * ((elite - x[i]) + (a - b)),
    }[mutation]
    inside = np.clip(mutant, lower, upper)
    mutant = np.where(inside == mutant, mutant, x[i] + 0.5 * (inside - x[i]))
    start = int(halves(key, 1)[1] * dim)
    if crossover == "exp":
        u = uniform(key, 2) + 2**-53
        length = {0: 1, 1: dim}.get(CR) or 1 + math.floor(math.log(u) / math.log(CR))
        crossed = (np.arange(dim) - start) % dim < length
    else:
        draws = [
            word(key, 64 + j // 32 * 8 + j % 8) >> (j // 8 % 4 * 16) & 0xFFFF for j in range(dim)
        ]
        crossed = (np.array(draws) < round(CR * 65536)) | (np.arange(dim) == start)
    return np.where(crossed, mutant, x[i])


def first_velocity(x, key, lower, upper):
    unit = np.array([[uniform(word(key, i), j) for j in range(x.shape[1])] for i in range(len(x))])
    return 0.5 * (lower + unit * (upper - lower) - x)


def pso_move(x, v, best, scores, key, lower, upper, w, c1, c2, radius):
    size, dim = x.shape
    reach = range(-min(radius, size), min(radius, size) + 1)
    leaders = [
        min(((i + k) % size for k in reach), key=lambda k: (scores[k], k)) for i in range(size)
    ]
    r = np.array([[halves(word(key, i), j) for j in range(dim)] for i in range(size)])
    v = w * v + c1 * r[..., 0] * (best - x) + c2 * r[..., 1] * (best[leaders] - x)
    v = np.clip(v, lower - upper, upper - lower)
    moved = np.clip(x + v, lower, upper)
    return moved, np.where(moved == x + v, v, 0)
