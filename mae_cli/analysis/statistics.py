"""Rank correlation and confidence intervals, without the second that importing SciPy takes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

RESAMPLES = 2000


@dataclass(frozen=True)
class Estimate:
    """A mean with its 95% confidence interval."""

    mean: float
    low: float
    high: float
    n: int


def pearson(a: ArrayLike, b: ArrayLike) -> float | None:
    x, y = np.asarray(a, float), np.asarray(b, float)
    if x.size < 2 or np.ptp(x) == 0 or np.ptp(y) == 0:
        return None
    return float(np.corrcoef(x, y)[0, 1])


def spearman(a: ArrayLike, b: ArrayLike) -> float | None:
    return pearson(_ranks(a), _ranks(b))


def _ranks(values: ArrayLike) -> NDArray[np.float64]:
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - (counts - 1) / 2)[group])


def estimate(values: Iterable[float | None]) -> Estimate | None:
    """The percentile bootstrap, which keeps within a score's bounds. None values are left out."""
    x = np.array([value for value in values if value is not None], float)
    if not x.size:
        return None
    if x.size > RESAMPLES:  # by now the mean is normal, and resampling is slow
        low, high = x.mean() + np.array([-1.96, 1.96]) * x.std(ddof=1) / np.sqrt(x.size)
    else:
        means = np.random.default_rng(0).choice(x, (RESAMPLES, x.size)).mean(axis=1)
        low, high = np.quantile(means, [0.025, 0.975])
    return Estimate(float(x.mean()), float(low), float(high), x.size)


@dataclass(frozen=True)
class Finding:
    """An effect that the paper predicts to be positive."""

    effect: float | None
    interval: tuple[float, float] | None  # 95%
    verdict: str


def finding_of(effect: float | None, resampled: NDArray[np.float64] | None) -> Finding:
    if effect is None or resampled is None:
        return Finding(None, None, "too few spikes to tell")
    low, high = np.quantile(resampled[np.isfinite(resampled)], [0.025, 0.975]).tolist()
    verdict = "no effect found"
    if low > 0:
        verdict = "as predicted"
    elif high < 0:
        verdict = "opposite to the prediction"
    return Finding(effect, (low, high), verdict)
