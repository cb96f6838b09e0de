"""Correlations, intervals and quantiles, against SciPy and NumPy."""

import numpy as np
import pytest
from scipy import stats

import mae_cli as mae
from mae_cli.analysis.decoding import intervals_of, level_of, quantiles
from mae_cli.analysis.scores import mean_score
from mae_cli.analysis.statistics import Finding, estimate, finding_of, pearson, spearman, student
from mae_cli.analysis.traces import Window
from tests.helpers.staged import config_of


@pytest.mark.parametrize("seed", range(3))
def test_spearman_agrees_with_scipy_on_ties(seed):
    a, b = np.random.default_rng(seed).integers(0, 5 + 10 * seed, (2, 40))
    assert spearman(a, b) == pytest.approx(stats.spearmanr(a, b).statistic)


def test_a_correlation_needs_two_values_that_differ():
    for a, b in (([], []), ([1], [2]), ([1, 1], [1, 2]), ([1, 2], [3, 3])):
        assert pearson(a, b) is None
    assert pearson([1, 2], [0.5, 0.25]) == pytest.approx(-1)


@pytest.mark.parametrize("freedom", [1, 2, 3, 4, 7, 30, 199, 10**6])
def test_students_quantile_agrees_with_scipy(freedom):
    assert student(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), abs=3e-4)


@pytest.mark.parametrize("half", [[1], [0.5, 2], np.arange(50)])
def test_the_interval_of_values_with_no_skew_is_students(half):
    values = 3 + np.append(half, np.negative(half))
    found = estimate([*values, None])
    assert (found.mean, found.n) == pytest.approx((3, values.size))
    known = stats.t.interval(0.95, values.size - 1, 3, stats.sem(values))
    assert (found.low, found.high) == pytest.approx(known)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_long_tail_lengthens_its_own_side(sign):
    """These have a mean of 1, a standard error of 1, and a skew of 2."""
    found, t = estimate(sign * np.array([0, 0, 0, 4])), student(3)
    ends = sign * np.array([1 - t, 1 + t + 2 * (2 * t**2 + 1) / 12])
    assert (found.low, found.high) == pytest.approx(sorted(ends))


@pytest.mark.parametrize("size", [2, 3, 5, 20])
def test_intervals_cover_the_truth(size):
    rng = np.random.default_rng(size)
    normal = [estimate(row) for row in rng.normal(size=(1000, size))]
    assert 0.93 <= np.mean([found.low <= 0 <= found.high for found in normal]) <= 0.98
    scores = [mean_score("f1", row, 10) for row in rng.binomial(10, 0.97, (1000, size)) / 10]
    assert np.mean([found.low <= 0.97 <= found.high for found in scores]) >= 0.93


@pytest.mark.parametrize(
    ("name", "values", "ends"),
    [
        ("f1", [1, 1], (1 - 12.706 * 0.05 / 2**0.5, 1)),
        ("recall", [0, 1], (0, 1)),
        ("order_correlation", [-1, 0], (-1, 1)),
        ("extra_notes", [0, 0], (0, 12.706 / 2**0.5)),
        ("onset_error_ms", [1, 3], (0, 14.706)),
        ("clock_speed", [-1, -3], (-14.706, 10.706)),
        ("r2", [0, -2], (-13.706, 1)),
        ("tolerance_ms", [150, 150], (150, 150)),
        ("f1", [0.5], (0.5, 0.5)),
    ],
)
def test_a_scores_interval_keeps_within_its_bounds_and_allows_for_one_note(name, values, ends):
    found = mean_score(name, values, 20)
    assert (found.low, found.high) == pytest.approx(ends, abs=0.001)
    assert mean_score(name, [None], 20) is None


@pytest.mark.parametrize(
    ("interval", "verdict"),
    [
        ((0.1, 5), "as predicted"),
        ((0, 5), "no effect found"),
        ((-5, 0), "no effect found"),
        ((-5, -0.1), "opposite to the prediction"),
    ],
)
def test_a_verdict_needs_the_whole_interval_on_one_side(interval, verdict):
    assert finding_of(3.0, interval) == Finding(3, interval, verdict)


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
