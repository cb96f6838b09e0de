"""Searching config values with CMA-ES, against goals that are measured on tuning seeds."""

import json
import math
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import cma
import numpy as np

from mae_cli._util.arrays import Floats
from mae_cli._util.machine import available_cores

Values = dict[str, float]  # by config key
Measured = dict[str, float]  # each goal's mean over some seeds
Measure = Callable[[Values, list[int]], Measured]
TUNING_SEEDS = 2000  # results are reported on seeds from 5,000
QUIET = {"bounds": [-1, 1], "seed": 1, "verbose": -9}


@dataclass(frozen=True)
class Range:
    """Where one value is searched. One above 0 is searched by ratios, and others by differences."""

    low: float
    start: float
    high: float
    step: float = 0.0  # only its multiples are tried

    def _scaled(self, value: float) -> float:
        return math.log(value) if self.low > 0 else value

    def value(self, position: float) -> float:
        low, high = self._scaled(self.low), self._scaled(self.high)
        value = low + (position + 1) / 2 * (high - low)
        if self.low > 0:
            value = math.exp(value)
        if self.step:
            value = self.step * round(value / self.step)
        return float(f"{value:.3g}")

    @property
    def first_position(self) -> float:
        low, start, high = map(self._scaled, (self.low, self.start, self.high))
        return 2 * (start - low) / (high - low) - 1


@dataclass(frozen=True)
class Goal:
    """A mean that should lie from `low` to `high`."""

    scale: float  # a miss of this size is a clear one
    low: float = -math.inf
    high: float = math.inf
    weight: float = 1.0

    def loss(self, mean: float) -> float:
        """It grows ever more slowly, so that a goal which is out of reach spoils no other."""
        shortfall = max(self.low - mean, mean - self.high)
        return self.weight * math.log1p(np.logaddexp(0, shortfall / self.scale))


@dataclass(frozen=True)
class Search:
    measure: Measure
    goals: dict[str, Goal]
    ranges: dict[str, Range]
    generations: int
    seeds: int  # for each point
    population: int = 12
    first_step: float = 0.25  # in half ranges

    def values(self, positions: Floats) -> Values:
        pairs = zip(self.ranges.items(), positions, strict=True)
        return {key: span.value(position) for (key, span), position in pairs}

    def loss(self, measured: Measured) -> float:
        return sum(goal.loss(measured[name]) for name, goal in self.goals.items())

    def run(self) -> Values:
        """Each generation has fresh seeds, so the result is the final mean and no lucky draw."""
        start = [span.first_position for span in self.ranges.values()]
        options = QUIET | {"popsize": self.population}
        strategy = cma.CMAEvolutionStrategy(start, self.first_step, options)
        rng = np.random.default_rng(0)
        with ProcessPoolExecutor(available_cores()) as pool:
            for _ in range(self.generations):
                drawn, points = rng.choice(TUNING_SEEDS, self.seeds).tolist(), strategy.ask()
                tried = map(self.values, points)
                found = list(pool.map(self.measure, tried, [drawn] * len(points)))
                strategy.tell(points, list(map(self.loss, found)))
                medians = {name: np.median([each[name] for each in found]) for name in self.goals}
                show(medians | self.values(strategy.result.xfavorite))
        return self.values(strategy.result.xfavorite)


def show(numbers: dict[str, float]) -> None:
    print(json.dumps({name: round(value, 4) for name, value in numbers.items()}), flush=True)
