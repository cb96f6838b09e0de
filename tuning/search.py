"""Searching config values with CMA-ES, against goals that are measured on tuning seeds."""

import json
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product

import cma
import numpy as np

from mae_cli.arrays import Floats
from mae_cli.resources import available_cores

Values = dict[str, float]  # by config key
Measured = dict[str, float]  # each goal's mean over some seeds
Measure = Callable[[Values, list[int]], Measured]
TUNING_SEEDS = 2000  # results are reported on seeds from 5,000
QUIET = {"bounds": [-1, 1], "seed": 1, "verbose": -9}
FIRST_STEP = 0.4  # in half ranges
LINEAR_PENALTIES, QUADRATIC_PENALTIES = (1, 30, 100), (3, 10, 30, 100, 300, 1000, 10_000)
CORNER_COST = 1.0  # a fit is least sure in the corners, and a search would exploit its errors there


@dataclass(frozen=True)
class Range:
    """Where one value is searched, from the middle. With a `step`, only its multiples are tried."""

    low: float
    high: float
    step: float = 0.0

    def value(self, position: float, tried: bool) -> float:
        value = self.low + (position + 1) / 2 * (self.high - self.low)
        if self.step and tried:
            value = self.step * round(value / self.step)
        return float(f"{value:.3g}")

    def position(self, value: float) -> float:
        return 2 * (value - self.low) / (self.high - self.low) - 1


@dataclass(frozen=True)
class Goal:
    """A mean that should pass `aim`: from below or, with `at_most`, from above."""

    aim: float
    scale: float  # a miss of this size is a clear one
    at_most: bool = False
    weight: float = 1.0

    def loss(self, mean: float) -> float:
        shortfall = mean - self.aim if self.at_most else self.aim - mean
        return self.weight * float(np.logaddexp(0, shortfall / self.scale))


@dataclass(frozen=True)
class Search:
    measure: Measure
    goals: dict[str, Goal]
    ranges: dict[str, Range]

    def values(self, positions: Floats, tried: bool = True) -> Values:
        pairs = zip(self.ranges.items(), positions, strict=True)
        return {key: span.value(x, tried) for (key, span), x in pairs}

    def positions(self, values: Values) -> list[float]:
        return [span.position(values[key]) for key, span in self.ranges.items()]

    def loss(self, measured: Measured) -> float:
        return sum(goal.loss(measured[name]) for name, goal in self.goals.items())

    def directly(self, generations: int, seeds: int) -> Values:
        """Each generation has fresh seeds, so the result is the final mean and no lucky draw."""
        strategy = cma.CMAEvolutionStrategy([0] * len(self.ranges), FIRST_STEP, QUIET)
        rng = np.random.default_rng(0)
        with ProcessPoolExecutor(available_cores()) as pool:
            for _ in range(generations):
                drawn, points = rng.choice(TUNING_SEEDS, seeds).tolist(), strategy.ask()
                found = list(
                    pool.map(self.measure, map(self.values, points), [drawn] * len(points))
                )
                strategy.tell(points, list(map(self.loss, found)))
                _show({name: np.median([each[name] for each in found]) for name in self.goals})
        return self.values(strategy.result.xfavorite)

    def on_a_surface(self, points: int, seeds: int) -> Values:
        """For goals too noisy to rank single points: search a quadratic fit to random ones."""
        rng = np.random.default_rng(0)
        tried = [self.values(x) for x in rng.uniform(-1, 1, (points, len(self.ranges)))]
        tried.sort(key=lambda values: list(values.values()))  # neighbours share a cached clock
        drawn = rng.choice(TUNING_SEEDS, (points, seeds)).tolist()
        with ProcessPoolExecutor(available_cores()) as pool:
            found = list(pool.map(self.measure, tried, drawn))
        terms = np.array([_terms(self.positions(values)) for values in tried])
        fits = {
            name: _fit(terms, np.array([each[name] for each in found]), len(self.ranges))
            for name in self.goals
        }

        def predicted(positions: Floats) -> Measured:
            own = _terms(list(positions))
            return {name: float(own @ weights) for name, weights in fits.items()}

        def cost(positions: Floats) -> float:
            return self.loss(predicted(positions)) + CORNER_COST * float(positions @ positions)

        best = cma.fmin2(cost, [0] * len(self.ranges), FIRST_STEP, QUIET)[0]
        _show(predicted(best))
        return self.values(best, tried=False)


def _terms(positions: list[float]) -> Floats:
    """1, each position, and each product of two."""
    x = np.array([1, *positions])
    return np.outer(x, x)[np.triu_indices(x.size)]


def _fit(terms: Floats, means: Floats, keys: int) -> Floats:
    """Ridge regression, with the penalties that best predict each point from all the others."""
    fits = []
    for linear, quadratic in product(LINEAR_PENALTIES, QUADRATIC_PENALTIES):
        penalties = [0] + [linear] * keys + [quadratic] * (terms.shape[1] - keys - 1)
        solver = terms @ np.linalg.inv(terms.T @ terms + np.diag(penalties))
        weights, leverage = solver.T @ means, (solver * terms).sum(axis=1)
        fits.append((np.mean(((means - terms @ weights) / (1 - leverage)) ** 2), weights))
    return min(fits, key=lambda fit: fit[0])[1]


def _show(measured: Measured) -> None:
    print(json.dumps({name: round(mean, 3) for name, mean in measured.items()}), flush=True)
