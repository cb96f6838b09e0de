"""The statistics under the paper's predictions, against SciPy or a count of every pair."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from mae_cli.analysis import speeds, synchrony, timing


def test_the_chance_of_a_coincidence_is_that_of_two_even_draws():
    one, other = np.meshgrid(*[np.linspace(0, 25, 1001)] * 2)
    assert pytest.approx(np.mean(abs(one - other) <= 2), rel=0.01) == synchrony.CHANCE_IN_A_SLOT
    assert pytest.approx(np.mean(25 + one - other <= 2), rel=0.05) == synchrony.CHANCE_IN_NEIGHBOURS


def test_no_two_trials_share_a_window():
    trial, time_s = np.repeat([0, 1, 2], 3), np.tile([-0.1, 0.1, 0.5], 3)
    assert synchrony.windows_of(trial, time_s).tolist() == list(range(9))


@pytest.mark.parametrize(("errors", "variance"), [(0.1, 6 * 0.01 * 6 / 5), (0.001, 1 / 50)])
def test_an_excess_has_students_interval_over_its_blocks(errors, variance):
    counts = SimpleNamespace(
        expected=np.array([20, 30]), blocks=6, excess=0.5, errors=np.full(6, errors)
    )
    found = synchrony._contrast((1, counts))
    known = stats.t.interval(0.95, 5, 0.5, variance**0.5)
    assert found.interval == pytest.approx(known, abs=1e-3)


def test_rounded_times_are_spread_forwards_over_their_step():
    times_s = np.arange(500) / 1000
    moves_s = synchrony._dithered(times_s, 0) - times_s
    assert (moves_s.min(), moves_s.max()) == pytest.approx((0, 0.001), abs=2e-5)


def test_webers_fraction_and_floor_are_the_most_likely_ones():
    times_s, freedom = np.array([0.5, 1, 3, 7]), np.array([5.0, 30, 9, 12])
    squares = freedom * (0.01 * times_s**2 + 0.0025) * [1.3, 0.8, 1.2, 0.9]
    found = np.array(timing._weber(times_s, squares, freedom))

    def likelihood(fraction, floor_ms):
        variances = (fraction * times_s) ** 2 + (floor_ms / 1000) ** 2
        return stats.chi2.logpdf(squares, freedom, scale=variances).sum()

    nearby = found * [[1.002, 1], [0.998, 1], [1, 1.002], [1, 0.998]]
    assert likelihood(*found) > max(likelihood(*other) for other in nearby)


def test_a_series_whose_targets_hardly_vary_has_no_slope():
    wanted_s = np.array([1, 1.0005, 1, 1.002, 1, 3])
    given_s = np.array([1, 2, 1, 1.001, 1, 2.4])
    assert timing._slope(np.repeat([0, 1, 2], 2), wanted_s, given_s) == pytest.approx(0.6)


def test_traits_that_do_not_change_leave_the_plain_slope():
    wanted_s = np.array([1.0, 2, 4, 3])
    assert timing._slope_beside(np.full((4, 2), 0.0009), wanted_s, wanted_s, 0.77) == 0.77
    found = timing._slope_beside(np.full((4, 2), 0.0011), wanted_s, wanted_s, 0.77)
    assert found == pytest.approx(1)


def test_a_noisy_person_with_few_trials_counts_by_trials_and_not_by_size():
    """Twelve trials agree from one place to the next, and four, of huge errors, disagree."""
    signs = np.tile([1, -1], 8)
    errors_s = np.column_stack([signs, signs]) * np.repeat([[0.01, 0.01], [3, -3]], [12, 4], axis=0)
    found, _ = timing._adjacent(np.repeat([0, 1], [24, 8]), np.tile([0, 1], 16), errors_s.ravel())
    assert found == pytest.approx((12 - 4) / 16)


def test_changes_are_from_each_odd_trial_to_the_next():
    estimates = np.array([[1.0], [4], [9], [8], [2], [3], [70]])
    changes = speeds._Session(estimates, np.array([0])).changes().ravel()
    assert changes / changes[0] == pytest.approx([1, -1, 0])
