"""Classic engineering designs, as stated by Coello (2000), Sandgren (1990) and Golinski (1973).

Each model returns its cost and the values of constraints that must not exceed 0.
"""

from collections.abc import Callable, Sequence
from math import pi, sqrt
from typing import Any, NamedTuple

from bench.common import Array

Outputs = tuple[float, list[float]]


class Design(NamedTuple):
    model: Callable[[Array], Outputs]
    bounds: Sequence[tuple[float, float]]
    best: float
    integrality: Any = None


def spring(x: Array) -> Outputs:
    wire, coil, turns = x
    stress = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4) or 1e-300)
    return (turns + 2) * coil * wire**2, [
        1 - coil**3 * turns / (71785 * wire**4),
        stress + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


def welded_beam(x: Array) -> Outputs:
    weld, length, height, width = x
    load, span, young, shear = 6000, 14, 30e6, 12e6
    radius = sqrt(length**2 / 4 + ((weld + height) / 2) ** 2)
    inertia = 2 * sqrt(2) * weld * length * (length**2 / 12 + ((weld + height) / 2) ** 2)
    direct, twist = load / (sqrt(2) * weld * length), load * (span + length / 2) * radius / inertia
    buckling = 4.013 * young * height * width**3 / 6 / span**2
    bar = 0.04811 * height * width * (span + length)
    return 1.10471 * weld**2 * length + bar, [
        sqrt(direct**2 + direct * twist * length / radius + twist**2) - 13600,
        6 * load * span / (width * height**2) - 30000,
        weld - width,
        0.10471 * weld**2 + bar - 5,
        0.125 - weld,
        4 * load * span**3 / (young * height**3 * width) - 0.25,
        load - buckling * (1 - height / (2 * span) * sqrt(young / (4 * shear))),
    ]


def speed_reducer(x: Array) -> Outputs:
    face, module, teeth, first, second, shaft, other = x
    weight = (
        0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        - 1.508 * face * (shaft**2 + other**2)
        + 7.4777 * (shaft**3 + other**3)
        + 0.7854 * (first * shaft**2 + second * other**2)
    )
    ratios = [
        27 / (face * module**2 * teeth),
        397.5 / (face * module**2 * teeth**2),
        1.93 * first**3 / (module * teeth * shaft**4),
        1.93 * second**3 / (module * teeth * other**4),
        sqrt((745 * first / (module * teeth)) ** 2 + 16.9e6) / (110 * shaft**3),
        sqrt((745 * second / (module * teeth)) ** 2 + 157.5e6) / (85 * other**3),
        module * teeth / 40,
        5 * module / face,
        face / (12 * module),
        (1.5 * shaft + 1.9) / first,
        (1.1 * other + 1.9) / second,
    ]
    return weight, [ratio - 1 for ratio in ratios]


def pressure_vessel(x: Array) -> Outputs:
    """The two thicknesses are whole sixteenths of an inch."""
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return cost + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius, [
        0.0193 * radius - shell,
        0.00954 * radius - head,
        1296000 - pi * radius**2 * (length + 4 / 3 * radius),
    ]


SPRING = [(0.05, 2), (0.25, 1.3), (2, 15)]
REDUCER = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]
DESIGNS = {
    "spring": Design(spring, SPRING, 0.012665233),
    "spring with whole turns": Design(spring, SPRING, 0.012666021, [0, 0, 1]),
    "welded beam": Design(welded_beam, [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.7248523),
    "speed reducer": Design(speed_reducer, REDUCER, 2994.4711, [0, 0, 1, 0, 0, 0, 0]),
    "pressure vessel": Design(
        pressure_vessel, [(1, 99)] * 2 + [(10, 200)] * 2, 6059.7143, [1, 1, 0, 0]
    ),
}
