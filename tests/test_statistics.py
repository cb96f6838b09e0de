"""Correlations, intervals and quantiles, against SciPy and NumPy."""

import numpy as np
import pytest
from scipy import stats
from staged import config_of

import mae_cli as mae
from mae_cli.analysis.intervals import intervals_of, level_of, quantiles
from mae_cli.analysis.statistics import estimate, finding_of, pearson, spearman
from mae_cli.analysis.window import Window


@pytest.mark.parametrize("seed", range(3))
def test_spearman_agrees_with_scipy_on_ties(seed):
    a, b = np.random.default_rng(seed).integers(0, 5 + 10 * seed, (2, 40))
    assert spearman(a, b) == pytest.approx(stats.spearmanr(a, b).statistic)


def test_a_correlation_needs_two_values_that_differ():
    for a, b in (([], []), ([1], [2]), ([1, 1], [1, 2]), ([1, 2], [3, 3])):
        assert pearson(a, b) is None
    assert pearson([1, 2], [0.5, 0.25]) == pytest.approx(-1)


@pytest.mark.parametrize(("size", "share"), [(200, 0.15), (2001, 0.002)])
def test_interval_agrees_with_students(size, share):
    values = np.random.default_rng(0).normal(3, 2, size)
    found, error = estimate([*values, None]), stats.sem(values)
    assert (found.mean, found.n) == pytest.approx((values.mean(), size))
    assert (found.low, found.high) == pytest.approx(
        stats.t.interval(0.95, size - 1, values.mean(), error), abs=share * error
    )


def test_the_interval_of_a_few_scores_keeps_within_their_bounds():
    found = estimate([1] * 9 + [0])
    assert (found.low, found.high) == (0.7, 1)  # 3 misses or more come in 7% of resamples, 4 in 1%
    assert estimate([None]) is None


@pytest.mark.parametrize(
    ("shift", "verdict"),
    [
        (-24.5, "as predicted"),
        (-25, "no effect found"),
        (-975, "no effect found"),
        (-975.5, "opposite to the prediction"),
    ],
)
def test_a_verdict_needs_the_whole_interval_on_one_side(shift, verdict):
    found = finding_of(3.0, np.append(np.arange(1001.0) + shift, [np.nan, np.inf]))
    assert (found.effect, found.verdict) == (3, verdict)
    assert found.interval == pytest.approx((25 + shift, 975 + shift))


def test_no_verdict_without_an_effect_and_its_resamples():
    for missing in ((None, np.ones(3)), (1.0, None)):
        assert finding_of(*missing).verdict == "too few spikes to tell"


@pytest.mark.parametrize("share", [0, 0.35, 0.5, 0.9, 1])
def test_quantiles_by_group_agree_with_numpy(share):
    rng = np.random.default_rng(0)
    groups = rng.permutation(np.repeat(np.arange(8), [0, 1, 2, 7, 0, 12, 3, 0]))
    values = rng.normal(size=groups.size)
    known = [np.quantile(values[groups == n], share) if n in groups else np.nan for n in range(8)]
    assert quantiles(groups, values, 8, share) == pytest.approx(known, nan_ok=True)


@pytest.mark.parametrize(
    ("settings", "ends", "intervals"),
    [
        ({}, [4, 6, 3, 5], [40, 60, 9, 41]),
        ({"notes.longest_interval_ms": 40}, [4, 3], [40, 9]),
        ({"notes.shortest_interval_ms": 0}, [2, 4, 6, 3, 5], [8, 40, 60, 9, 41]),
        ({"s_cells.refractory_ms": 9}, [4, 6, 5], [40, 60, 41]),
    ],
)
def test_an_interval_lies_within_one_cell_and_within_bounds(settings, ends, intervals):
    cells, times_ms = np.array([3, 4, 3, 4, 3, 4, 3]), np.array([0.0, 5, 8, 14, 48, 55, 108])
    found = intervals_of(config_of(settings), cells, times_ms)
    assert (found[0].tolist(), found[1].tolist()) == (ends, intervals)


def test_the_level_inverts_the_rate_curve():
    settled_mv = 17 + 19 * np.array([0.25, 0.35, 0.65, 1.05])
    interval_ms = 2 + 15 * np.log(settled_mv / (settled_mv - 20))
    assert level_of(config_of(), interval_ms) == pytest.approx([0, 0.25, 1, 2])


@pytest.mark.parametrize(
    ("start", "duration", "ends"),
    [(None, None, (-2, 5)), (1.5, None, (1.5, 5)), (None, 3, (0, 3)), (-3, 1.5, (-3, -1.5))],
)
def test_a_windows_ends(start, duration, ends):
    assert Window(start, duration).within(-2, 5) == ends


@pytest.mark.parametrize(
    ("start", "duration"), [(5, None), (6, 1), (-3, 1), (-4, 1), (0, 0), (np.nan, 1), (0, -1)]
)
def test_a_window_that_holds_nothing_is_refused(start, duration):
    with pytest.raises(mae.InputError):
        Window(start, duration).within(-2, 5)
