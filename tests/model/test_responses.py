"""How the γ cells' rates are turned into a name and a speed, on made-up rates."""

from types import SimpleNamespace

import numpy as np
import pytest

from mae_cli.model.recognition import layer, rehearsal
from mae_cli.model.recognition.hearing import Responses
from tests.helpers.staged import config_of


def responses(*rates_by_place, monotone_hz=0.0):
    rates_hz = np.zeros((len(rates_by_place), layer.SPEEDS.size))
    for tune, rates in enumerate(rates_by_place):
        rates_hz[tune, list(rates)] = list(rates.values())
    return Responses((SimpleNamespace(rates_hz=rates_hz, monotone_hz=monotone_hz),))


def test_the_leader_is_measured_against_the_monotone_and_the_next_tune():
    found = responses({3: 20}, {9: 50}, monotone_hz=7)
    assert found.margin_hz(0) == 43
    assert [found.leads_by(ratio) for ratio in (2, 2.5, 2.6)] == [True, True, False]


def test_only_near_and_nearly_best_cells_vote_on_the_speed():
    """Over four fifths of the best rate, two cells have 20 and 10 spikes a second."""
    found = responses({9: 79, 10: 100, 12: 90, 13: 99})
    known = layer.SPEEDS[10] ** (2 / 3) * layer.SPEEDS[12] ** (1 / 3)
    assert found.speed(0) == pytest.approx(known)


def test_a_monotone_wires_the_cells_that_the_key_itself_makes_equal():
    assert (layer.MONOTONE // layer.ROW).tolist() == list(range(64))
    currents = layer.peak_currents(layer.MONOTONE) * layer.rates(np.array(0))
    assert currents == pytest.approx(layer.EQUAL_CURRENT)


def test_each_pitch_within_reach_has_a_cell_that_it_makes_equal():
    currents = layer.peak_currents(np.arange(layer.ROW))[:, None] * layer.rates(np.arange(-24, 25))
    assert np.isclose(currents, layer.EQUAL_CURRENT).sum(axis=0).tolist() == [1] * 49


def test_only_spikes_well_within_a_rehearsal_earn_rewards():
    config = config_of({"dt_ms": 0.5})
    reach = config.steps(rehearsal.components.RULE.make(config).reach_ms())
    spans = rehearsal._pairing(config, np.arange(60_000)).spans[0]
    assert spans[:2].tolist() == [[200, 2400 - reach], [2600, 4800 - reach]]
