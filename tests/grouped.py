"""Vectorised objectives whose variables form known groups. Each has its least value, 0, at BEST."""

import numpy as np

BEST = 1.5


def shuffled(sizes, seed=0):
    """Groups of these sizes, which together hold every variable once."""
    order = np.random.default_rng(seed).permutation(sum(sizes))
    return sorted(sorted(group.tolist()) for group in np.split(order, np.cumsum(sizes)[:-1]))


def smooth(z):
    return (z * z) @ np.logspace(0, 4, z.shape[1])


def kinked(z):
    return abs(z) @ np.logspace(0, 1, z.shape[1])


def rotated(groups, shape=smooth, weights=None):
    rng = np.random.default_rng(1)
    turns = [np.linalg.qr(rng.normal(size=(len(group),) * 2))[0] for group in groups]
    terms = list(zip(groups, turns, weights or [1] * len(groups), strict=True))
    return lambda rows: sum(w * shape((rows[:, g] - BEST) @ turn) for g, turn, w in terms)


def chain(rows):
    x = rows - BEST + 1
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)
