"""Threads for the kernels, a way to report progress, and a property that threads can share."""

import itertools
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import Any, Generic, TypeVar

import numpy as np

from mae_cli._util.arrays import Ints
from mae_cli._util.machine import available_cores, release_free_memory
from mae_cli._util.messages import InputError

Progress = Callable[[float], None]  # takes the fraction done
A = TypeVar("A")
B = TypeVar("B")
PARTS_A_THREAD = 4  # so that a thread that falls behind does not hold up the rest
T = TypeVar("T")


def no_progress(fraction: float) -> None:
    pass


@dataclass(frozen=True)
class Workers:
    """Results never depend on `threads`: work is only ever split between independent cells."""

    threads: int = 1
    progress: Progress = no_progress

    @classmethod
    def of(cls, threads: int | None, progress: Progress | None = None) -> "Workers":
        """Workers with so many threads or, if no number is given, with one for each core."""
        if threads is not None and not (isinstance(threads, Integral) and int(threads) >= 1):
            raise InputError(f"threads is {threads!r}, but should be a whole number, at least 1")
        return cls(threads or available_cores(), progress or no_progress)

    def map(self, function: Callable[[A], B], items: Iterable[A]) -> list[B]:
        if self.threads == 1:
            return [function(item) for item in items]
        pool = ThreadPoolExecutor(self.threads)
        try:
            return list(pool.map(function, items))
        finally:
            pool.shutdown(cancel_futures=True)

    def columns_at_once(self, columns: int) -> int:
        """Given enough columns, each thread takes whole ones. Otherwise all share each in turn."""
        return self.threads if columns >= 2 * self.threads else 1

    def each_column(self, work: Callable[[int, "Workers"], B], columns: int) -> list[B]:
        whole = self.columns_at_once(columns) > 1
        within, finished = Workers(1 if whole else self.threads), itertools.count(1)

        def one(index: int) -> B:
            result = work(index, within)
            self.progress(next(finished) / columns)
            return result

        if not whole:
            return [one(index) for index in range(columns)]
        results = self.map(one, range(columns))
        release_free_memory()
        return results

    def during(self, part: int, parts: int) -> "Workers":
        """The same threads, whose progress counts as one of several equal parts."""
        return Workers(self.threads, lambda fraction: self.progress((part + fraction) / parts))

    def split(self, costs: Ints) -> list[slice]:
        """Consecutive, non-empty runs of items, of about equal cost."""
        if self.threads == 1:
            return [slice(0, costs.size)] if costs.size else []
        total = np.cumsum(costs)
        shares = np.linspace(0, costs.sum(), self.threads * PARTS_A_THREAD + 1)[1:-1]
        cuts = sorted({0, *np.searchsorted(total, shares).tolist(), costs.size})
        return [slice(first, end) for first, end in pairwise(cuts)]


class lazy(Generic[T]):
    """A cached property. That of `functools` has one lock, which makes threads take turns."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute = compute

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        value = instance.__dict__[self.compute.__name__] = self.compute(instance)
        return value
