"""For goals too noisy to rank single points: search a quadratic fit to random ones."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product

import cma
import numpy as np
from search import QUIET, TUNING_SEEDS, Measured, Search, Values, show

from mae_cli._util.arrays import Floats
from mae_cli._util.machine import available_cores

LINEAR_PENALTIES, QUADRATIC_PENALTIES = (1, 30, 100), (3, 10, 30, 100, 300, 1000, 10_000)
CORNER_COST = (
    0.15  # a fit is least sure in the corners, and a search would exploit its errors there
)


@dataclass(frozen=True)
class SurfaceSearch(Search):
    """It tries as many points as its generations would have."""

    def run(self) -> Values:
        rng, keys = np.random.default_rng(0), len(self.ranges)
        points = rng.uniform(-1, 1, (self.generations * self.population, keys))
        drawn = rng.choice(TUNING_SEEDS, (len(points), self.seeds)).tolist()
        with ProcessPoolExecutor(available_cores()) as pool:
            found = list(pool.map(self.measure, map(self.values, points), drawn))
        terms = np.array(list(map(_terms, points)))
        fits = {
            name: _fit(terms, np.array([each[name] for each in found]), keys) for name in self.goals
        }

        def predicted(positions: Floats) -> Measured:
            return {name: float(_terms(positions) @ weights) for name, weights in fits.items()}

        def cost(positions: Floats) -> float:
            return self.loss(predicted(positions)) + CORNER_COST * float(positions @ positions)

        best = cma.fmin2(cost, [0] * keys, self.first_step, QUIET)[0]
        show(predicted(best))
        return self.values(best)


def _terms(positions: Floats) -> Floats:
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
