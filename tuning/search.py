"""CMA-ES over config values, against goals that are measured on tuning seeds."""

import json
import math
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

import cma
import numpy as np

from mae_cli import InputError

Values = dict[str, float]  # by config key
TUNING_SEEDS = 2000  # results are reported on seeds from 5,000
FIRST_STEP = 0.15  # of each range
REFUSED_LOSS = 1e3


@dataclass(frozen=True)
class Range:
    """Where one value is searched, on a linear scale. A `step` rounds it to a grid."""

    low: float
    start: float
    high: float
    step: float = 0.0

    def value(self, position: float) -> float:
        value = self.low + position * (self.high - self.low)
        if self.step:
            value = self.step * round(value / self.step)
        return float(f"{value:.3g}")

    def position(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


@dataclass(frozen=True)
class Goal:
    """A mean over seeds that should pass `aim`: from below or, with `at_most`, from above."""

    measure: Callable[[Any], float | None]
    aim: float
    at_most: bool = False
    scale: float = 0.03
    weight: float = 1.0

    def loss(self, mean: float) -> float:
        """Near 0 once the aim is passed. It grows slowly, so one lost goal does not rule."""
        shortfall = mean - self.aim if self.at_most else self.aim - mean
        return self.weight * math.log1p(np.logaddexp(0, shortfall / self.scale))


Means = Callable[[Values, list[int]], dict[str, float]]  # each goal's mean over some seeds


def search(
    means: Means,
    goals: dict[str, Goal],
    ranges: dict[str, Range],
    generations: int,
    seeds: int,
    workers: int,
    step: float = FIRST_STEP,
) -> Values:
    """Each generation has fresh seeds, so the result is the final mean and not a lucky draw."""
    start = [span.position(span.start) for span in ranges.values()]
    strategy = cma.CMAEvolutionStrategy(start, step, {"bounds": [0, 1], "seed": 1, "verbose": -9})
    rng = np.random.default_rng(0)

    def values_at(positions: list[float]) -> Values:
        return {key: ranges[key].value(x) for key, x in zip(ranges, positions, strict=True)}

    with ProcessPoolExecutor(workers) as pool:
        for generation in range(generations):
            drawn = rng.choice(TUNING_SEEDS, seeds, replace=False).tolist()
            points = strategy.ask()
            futures = [pool.submit(means, values_at(point), drawn) for point in points]
            losses, measured = [], []
            for future in futures:
                try:
                    found = future.result()
                except InputError:
                    losses.append(REFUSED_LOSS)
                    continue
                losses.append(sum(goal.loss(found[name]) for name, goal in goals.items()))
                measured.append(found)
            strategy.tell(points, losses)
            typical = {name: round(np.median([m[name] for m in measured]), 3) for name in goals}
            best = values_at(strategy.result.xfavorite)
            print(generation, f"{np.median(losses):.2f}", json.dumps([best, typical]), flush=True)
    return best
