"""A column's cells: their traits, which are near a moment, and when each is integrated."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mae_cli import Dial, Stream
from mae_cli._util.arrays import distinct
from mae_cli.model.cells.rhythms import no_input
from mae_cli.model.cells.s_layer import Column
from tests.helpers.staged import config_of, table_of

DIAL = Dial(6.0, first_s=-1.0, unit_s=0.2, units=40, reach_s=1.5, local=True)
IDS = np.arange(4000)


def column_of(settings=(), dial=DIAL, index=0):
    return Column(config_of({"s_cells.per_second": 500, **dict(settings)}), dial, index)


def test_cells_are_shared_evenly_among_the_units_in_order():
    assert column_of().size == 4000
    assert column_of().units(IDS).tolist() == np.repeat(np.arange(40), 100).tolist()
    assert column_of({"s_cells.count": 7}).size == 7
    assert column_of({"s_cells.per_second": 1}, replace(DIAL, units=1)).size == 1


def test_even_peaks_step_through_their_range_by_the_golden_ratio():
    shares = [
        (column_of({"s_cells.peak_currents": "even"}, index=n).peak_currents(IDS) - 0.26) / 0.69
        for n in range(50)
    ]
    assert np.diff(shares[0]) % 1 == pytest.approx(np.full(3999, 0.6180340), abs=1e-6)
    assert (shares[0].min(), shares[0].max()) == pytest.approx((0, 1), abs=0.001)
    assert stats.kstest([own[0] for own in shares], stats.uniform().cdf).pvalue > 0.001


def test_traits_are_uniform_and_independent():
    column = column_of({"s_cells.tau_spread": 0.2, "s_cells.threshold_spread": 0.3})
    table = table_of(DIAL, np.zeros((1, 40)), steps=20)
    cells = column.prepare(IDS, table, no_input(20), Stream(0))[0]
    traits = [cells.tau, cells.threshold, cells.gain / 19]
    for values, low, high in zip(traits, (12, 14, 0.26), (18, 26, 0.95), strict=True):
        assert stats.kstest(values, stats.uniform(low, high - low).cdf).pvalue > 0.001
    assert np.corrcoef(traits) == pytest.approx(np.eye(3), abs=0.05)


def test_the_near_cells_are_those_whose_fields_touch_the_span():
    first, end = column_of().near([2.0011, -0.5, 5.0011], [2.5011, 0.0011, 6.0])
    # Cell n stands at -1 + n / 500 s, and its unit's centre up to 0.2 s before that.
    assert (first.tolist(), end.tolist()) == ([750, 0, 2250], [2601, 1351, 4000])


@pytest.mark.parametrize(("local", "skip"), [(False, True), (True, False)])
def test_all_cells_are_near_if_none_may_be_skipped(local, skip):
    column = column_of({"s_cells.skip_silent": skip}, replace(DIAL, local=local))
    assert [int(own) for own in column.near(2.0, 2.5)] == [0, 4000]


def windows(settings, current_mv=0.0):
    """Two rings of 20 units. Unit 3 rises to 1 and falls, by 0.001 a row; the rest are silent."""
    rates = np.zeros((2001, 20), np.float32)
    rates[:, 3] = 1 - abs(np.arange(2001) - 1000) / 1000
    trajectory = table_of(DIAL, rates, [-1500, 30_000], steps=60_000)
    common = no_input(60_000)
    common.current[7] = current_mv
    return column_of(settings).windows(np.array([0, 1000, 2999]), trajectory, common).tolist()


@pytest.mark.parametrize(
    ("settings", "current_mv", "row"),
    [
        ({}, 0, 128),  # 2.3 mV of headroom, over 19 * 0.95 mV at a rate of 1
        ({}, 2, 17),
        ({"s_cells.noise_mv": 0}, 0, 167),
        ({"s_cells.threshold_spread": 0.05}, 0, 73),
        ({"mechanism": "coupling", "learning.designed": True}, 0, 1),
    ],
)
def test_a_cell_is_awake_while_its_sector_could_fire_and_six_taus_before(settings, current_mv, row):
    first, end = 20 * row - 900, 20 * (2002 - row)
    early, silent, late = windows(settings, current_mv)
    assert early == [max(first - 1500, 0), end - 1500, -1500]
    assert late == [30_000 + first, 60_000, 30_000]
    assert silent[0] == silent[1]


@pytest.mark.parametrize("settings", [{"s_cells.skip_silent": False}, {"s_cells.bias_mv": 10.4}])
def test_a_cell_that_could_fire_with_no_input_never_sleeps(settings):
    assert windows(settings) == [[0, 60_000, -1500]] * 2 + [[0, 60_000, 30_000]]


def test_only_the_first_column_is_recorded():
    wired = np.array([7, 0, 7, 3])
    assert distinct(wired).tolist() == column_of().recorded(wired).tolist() == [0, 3, 7]
    assert column_of({"record.s_cells": "all"}).recorded(wired).tolist() == IDS.tolist()
    assert not column_of({"record.s_cells": "none"}).recorded(wired).size
    assert not column_of(index=1).recorded(wired).size
