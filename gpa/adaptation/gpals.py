"""GPALS: gradient-based parameter adaptation with line search (thesis chapter 4).

Where the thesis leaves a choice open:

- The steps for the gradient are cut short at the ends of the parameters' ranges, but not at the
  edge of the domain. Each difference is divided by the distance really used.
- On the edge of the domain, the part of the gradient that points outwards is dropped. If nothing is
  left, there is no line search. The distance to the edge is computed, in place of Algorithm 4.1.
- The line search evaluates four points, keeps the side with the best, adds one point a step, and
  stops when half the interval is below the step. It takes the best point evaluated.
- Parameters with different steps are measured in those steps.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from gpa._util import checks
from gpa._util.types import Stored
from gpa.adaptation.cloning import CloningController, Schedule
from gpa.adaptation.controller import Cycle, Steps
from gpa.adaptation.domain import Domain, Region
from gpa.adaptation.performance import comparable, gain, lowest
from gpa.engines.parameters import Continuous, Parameter
from gpa.engines.protocol import Engine, Population

GOLDEN = (math.sqrt(5) - 1) / 2


class GradientController(CloningController):
    def __init__(
        self,
        engine: Engine,
        parameters: Sequence[Parameter],
        start: Mapping[str, Any] | None,
        schedule: Schedule,
        inherit: bool,
        *,
        domain: Domain,
        gradient_tolerance: float,
        min_improvement: float,
    ) -> None:
        super().__init__(engine, parameters, start, schedule, inherit)
        self.continuous = [p for p in parameters if isinstance(p, Continuous)]
        for parameter in parameters:
            if parameter not in self.continuous:
                raise TypeError(f"GPALS cannot adapt the discrete {parameter.name!r}; use GPAM")
        if not isinstance(domain, Domain):
            raise TypeError(f"domain must be a gpa.Domain, got {checks.brief(domain)}")
        self.domain, self.region = domain, Region(self.continuous, domain)
        self.gradient_tolerance = checks.real("gradient_tolerance", gradient_tolerance, 0)
        self.min_improvement = checks.real("min_improvement", min_improvement, 0)
        self.secondaries = 2 * len(parameters) + 4

    def adapt(
        self, primary: Population, parameters: Stored, cycle: Cycle
    ) -> Steps[tuple[Population, Stored]]:
        """Algorithm 4.2, lines 5 to 11."""
        gradient, secondaries = yield from self.gradient(primary, parameters, cycle)
        downhill = [-gradient[p.name] * p.step for p in self.continuous]
        if max(map(abs, gradient.values())) <= self.gradient_tolerance or not any(downhill):
            decision = "kept: the gradient is flat"
        elif (ray := self.region.ray(parameters, downhill)) is None:
            decision = "kept: the gradient points out of the domain"
        else:
            tried, results = yield from self.line_search(primary, parameters, *ray, cycle)
            secondaries += results
            best = lowest([result.measures() for result in results])
            if gain(primary.measures(), results[best].measures()) > self.min_improvement:
                decision = "moved" if best else "kept: best on its line"
                primary, parameters = results[best], tried[best]
            else:
                decision = "kept: too little improvement"
        cycle.note(parameters, decision, gradient=gradient)
        return self.heir(primary, secondaries), parameters

    def gradient(
        self, primary: Population, centre: Stored, cycle: Cycle
    ) -> Steps[tuple[dict[str, float], list[Population]]]:
        """Eq. 4.2. A probe is cut to its parameter's range, and the divisor with it."""
        probes = []
        for p in self.continuous:
            probes.append({**centre, p.name: max(centre[p.name] - p.step, p.low)})
            probes.append({**centre, p.name: min(centre[p.name] + p.step, p.high)})
        results = yield self.clones(primary, probes, cycle)
        costs = comparable([result.measures() for result in results])
        gradient = {}
        for i, p in enumerate(self.continuous):
            reach = probes[2 * i + 1][p.name] - probes[2 * i][p.name]
            slope = (costs[2 * i + 1] - costs[2 * i]) / reach if reach else 0.0
            gradient[p.name] = min(max(slope, -1e200), 1e200)
        return gradient, list(results)

    def line_search(
        self,
        primary: Population,
        centre: Stored,
        unit: list[float],
        reach: float,
        cycle: Cycle,
    ) -> Steps[tuple[list[Stored], list[Population]]]:
        """Golden-section search from the centre to the boundary. Returns all that it tried."""
        s = [0.0, reach - GOLDEN * reach, GOLDEN * reach, reach]
        tried = [self.region.moved(centre, unit, distance) for distance in s]
        results = list((yield self.clones(primary, tried, cycle)))
        h = [result.measures() for result in results]
        while (s[3] - s[0]) / 2 >= 1:  # in steps, so 1 is λ
            if lowest(h) < 2:
                s, h, new = [s[0], s[2] - GOLDEN * (s[2] - s[0]), s[1], s[2]], h[:3], 1
            else:
                s, h, new = [s[1], s[2], s[1] + GOLDEN * (s[3] - s[1]), s[3]], h[1:], 2
            tried.append(self.region.moved(centre, unit, s[new]))
            results += yield self.clones(primary, tried[-1:], cycle)
            h.insert(new, results[-1].measures())
        return tried, results

    def describe(self) -> Stored:
        return super().describe() | {
            "domain": self.domain.describe(),
            "gradient_tolerance": self.gradient_tolerance,
            "min_improvement": self.min_improvement,
        }
