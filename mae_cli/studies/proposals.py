"""Where a search looks next. Optuna proposes, and no point is tried twice."""

import math
import warnings
from collections import deque
from collections.abc import Callable
from typing import Any

from mae_cli._util.messages import import_extra
from mae_cli.studies.sweep.design import Chosen, Range

RANDOM_FIRST = 16  # points


def count_of_points(ranges: dict[str, Range]) -> float:
    """How many points there are to try. It is finite only if every key counts."""
    return math.prod(len(span.whole_numbers(key)) or math.inf for key, span in ranges.items())


def optuna_version() -> str:
    return str(import_extra("optuna", "study").__version__)


class Proposals:
    def __init__(self, ranges: dict[str, Range]) -> None:
        optuna = import_extra("optuna", "study")
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        with warnings.catch_warnings(action="ignore"):  # that these options are experimental
            sampler = optuna.samplers.TPESampler(
                n_startup_trials=RANDOM_FIRST, seed=0, multivariate=True, constant_liar=True
            )
        self._study = optuna.create_study(direction="maximize", sampler=sampler)
        self._ranges = ranges
        self._tried: set[tuple[float, ...]] = set()
        self._untold: list[Any] = []  # Optuna's trials

    def next_point(self) -> Chosen:
        """Optuna's choice or, if that has been tried, the nearest point that has not."""
        known = len(self._tried)
        shares, point = self._ask()
        if len(self._tried) == known and (other := self._untried_near(point)):
            moved = {key: value for key, value in other.items() if value != point[key]}
            self._study.enqueue_trial(
                shares | {key: self._ranges[key].share_of(key, moved[key]) for key in moved}
            )
            point = self._ask()[1]
        return point

    def tell(self, merit_of: Callable[[Chosen], float]) -> None:
        for trial in self._untold:
            self._study.tell(trial, merit_of(self._point(trial.params)))
        self._untold.clear()

    def _ask(self) -> tuple[dict[str, float], Chosen]:
        trial = self._study.ask()
        shares = {key: trial.suggest_float(key, 0, 1) for key in self._ranges}
        point = self._point(shares)
        self._untold.append(trial)
        self._tried.add(_id(point))
        return shares, point

    def _point(self, shares: dict[str, float]) -> Chosen:
        return {key: span.drawn(key, shares[key]) for key, span in self._ranges.items()}

    def _untried_near(self, start: Chosen) -> Chosen | None:
        waiting, seen = deque([start]), {_id(start)}
        while waiting:
            point = waiting.popleft()
            if _id(point) not in self._tried:
                return point
            for key, span in self._ranges.items():
                whole = span.whole_numbers(key)
                for value in (point[key] - 1, point[key] + 1) if whole else ():
                    if value in whole and _id(other := point | {key: value}) not in seen:
                        seen.add(_id(other))
                        waiting.append(other)
        return None


def _id(point: Chosen) -> tuple[float, ...]:
    return tuple(point.values())
