from dataclasses import replace

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.model.wiring import Wiring
from tests.helpers.staged import staged, trial_of

CELLS, VOLLEYS_S = 40, np.arange(0.05, 2, 0.03)


def synchrony(trains):
    """Of one note of 2 s, whose γ cell listens to the first CELLS."""
    run = staged([mae.Event("a", 0, 2, 1)], trial_of(s=dict(enumerate(trains))))
    one = np.zeros(1, np.int64)
    wiring = Wiring(np.arange(CELLS), np.array([0, CELLS]), one, one, one)
    playback = replace(run.playback, network=replace(run.network, wiring=wiring))
    return mae.score(replace(run, playback=playback)).input_synchrony


def test_volleys_give_one_and_chance_gives_nothing():
    rng = np.random.default_rng(0)
    scattered = list(np.sort(rng.uniform(0, 2, (CELLS, 100))))
    assert synchrony([VOLLEYS_S] * CELLS + scattered) == 1
    assert synchrony(scattered + [VOLLEYS_S] * CELLS) == pytest.approx(0, abs=0.02)
    assert synchrony([]) is None


def test_two_volleys_five_ms_apart_give_the_share_of_pairs_within_each():
    half = CELLS // 2
    together, chance = (half - 1) / (CELLS - 1), 41 / 201  # at steps of 0.1 ms
    found = synchrony([VOLLEYS_S] * half + [VOLLEYS_S + 0.005] * half)
    assert found == pytest.approx((together - chance) / (1 - chance))


def test_the_circuit_has_it_only_under_theta(learned, played):
    assert mae.score(played).input_synchrony > 0.15
    for control in ("jitter", "no-theta"):
        assert abs(mae.score(mae.play(learned, control=control)).input_synchrony) < 0.04
