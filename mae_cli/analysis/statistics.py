"""Rank correlation and confidence intervals, without the second that importing SciPy takes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from statistics import fmean

import numpy as np
from numpy.typing import ArrayLike

from mae_cli._util.arrays import Floats

LEVEL = 0.95
MOST_FREEDOM = 10_000  # beyond this, Student's t changes by less than 0.0003
BISECTIONS = 50
Interval = tuple[float, float]


@dataclass(frozen=True)
class Estimate:
    """A mean with its 95% confidence interval."""

    mean: float
    low: float
    high: float
    n: int


def mean_of(values: Iterable[float | None]) -> float | None:
    """Of the values that are defined; None if none is."""
    defined = [value for value in values if value is not None]
    return fmean(defined) if defined else None


def pearson(a: ArrayLike, b: ArrayLike) -> float | None:
    x, y = np.asarray(a, float), np.asarray(b, float)
    if x.size < 2 or np.ptp(x) == 0 or np.ptp(y) == 0:
        return None
    return float(np.corrcoef(x, y)[0, 1])


def spearman(a: ArrayLike, b: ArrayLike) -> float | None:
    return pearson(_ranks(a), _ranks(b))


def _ranks(values: ArrayLike) -> Floats:
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - (counts - 1) / 2)[group])


@cache
def student(freedom: int) -> float:
    """How many standard errors a 95% interval reaches, with these degrees of freedom."""
    freedom = min(freedom, MOST_FREEDOM)
    low, high = 0.0, math.pi / 2
    for _ in range(BISECTIONS):
        angle = (low + high) / 2
        if _share_within(angle, freedom) < LEVEL:
            low = angle
        else:
            high = angle
    return math.sqrt(freedom) * math.tan(angle)


def _share_within(angle: float, freedom: int) -> float:
    """The chance that |t| < √freedom tan(angle). For whole degrees it is a finite series."""
    odd, steps = freedom % 2, 2 * np.arange(1, freedom // 2)
    ratios = math.cos(angle) ** 2 * (steps - 1 + odd) / (steps + odd)
    series = 1 + float(np.cumprod(ratios).sum()) if freedom > 1 else 0.0
    if odd:
        return 2 / math.pi * (angle + math.sin(angle) * math.cos(angle) * series)
    return math.sin(angle) * series


def estimate(values: Iterable[float | None], grain: float = 0.0) -> Estimate | None:
    """Student's interval, made longer on the side of any long tail. None values are left out.

    A few values that move in steps may all be equal by chance, and would then show no spread. So
    the spread counts one more deviation, of the size `grain`. One value gives no interval: both
    ends are that value.
    """
    x = np.array([value for value in values if value is not None], float)
    if not x.size:
        return None
    if x.size == 1 or not (grain or np.ptp(x)):
        return Estimate(float(x[0]), float(x[0]), float(x[0]), x.size)
    mean, n = float(x.mean()), x.size
    spread = math.sqrt((np.sum((x - mean) ** 2) + grain**2) / (n - 1))
    error, t = spread / math.sqrt(n), student(n - 1)
    skew = n * float(np.sum(((x - mean) / spread) ** 3)) / ((n - 1) * (n - 2)) if n > 2 else 0.0
    shift = skew * (2 * t**2 + 1) / (6 * math.sqrt(n))  # the first term of t's Edgeworth series
    return Estimate(mean, mean - (t - min(shift, 0)) * error, mean + (t + max(shift, 0)) * error, n)


@dataclass(frozen=True)
class Finding:
    """An effect that the paper predicts to be positive."""

    effect: float | None
    interval: Interval | None  # 95%
    verdict: str


def undecided(lack: str) -> Finding:
    return Finding(None, None, f"too few {lack} to tell")


TOO_FEW = undecided("spikes")


def finding_of(effect: float, interval: Interval) -> Finding:
    verdict = "no effect found"
    if interval[0] > 0:
        verdict = "as predicted"
    elif interval[1] < 0:
        verdict = "opposite to the prediction"
    return Finding(effect, interval, verdict)
