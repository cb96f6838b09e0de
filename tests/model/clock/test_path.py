"""The map from playback time to the sequence's, against closed forms."""

import numpy as np
import pytest

from mae_cli import Event, InputError, Stream
from mae_cli.analysis.matching import along, paced
from mae_cli.config.loading import load_config
from mae_cli.model.clock.passes import dial_for, trial_pass
from mae_cli.model.clock.path import ClockPath

PAUSE = [(1, 1), (1, 0), (3, 0), (3, 1)]
TURN = [(2, 1), (4, -1)]  # it stands still at 3 s, at the position 2.5


def path_of(extent_s=10.0, factor=1.0, **playback):
    return ClockPath.asked(load_config(None, {"playback": playback}).playback, extent_s, factor)


def test_a_ramp_gives_a_parabola_and_its_last_speed_holds():
    path = path_of(tempo=[(0, 1), (4, 2)])
    assert path.position_s([-1, 0, 2, 4, 5, 7]) == pytest.approx([-1, 0, 2.5, 6, 8, 12])
    assert (path.duration_s, path.velocity, path.cut) == (
        pytest.approx(6),
        pytest.approx(10 / 6),
        (False, False),
    )
    assert path.unpaced_s([-1, 2.5, 8]) == pytest.approx([-1, 2, 5], abs=1e-5)


@pytest.mark.parametrize(
    ("playback", "start_s", "duration_s", "cut"),
    [
        ({"speed": 2}, 0, 5, (False, False)),
        ({"start_s": 4}, 4, 6, (True, False)),
        ({"start_s": 4, "duration_s": 99, "reverse": True}, 10, 6, (False, True)),
        ({"start_s": 4, "duration_s": 2, "speed": 4}, 4, 0.5, (True, True)),
        ({"tempo": [(0, 0), (2, -2)]}, 10, 6, (False, False)),
        ({"tempo": [(0, -1)], "reverse": True, "speed": 2}, 0, 5, (False, False)),
        ({"tempo": [(0, 2), (4, 0)]}, 0, 4, (False, True)),
        ({"tempo": [(0, 1), (100, 1), (101, -1)]}, 0, 10, (False, False)),
        ({"tempo": TURN}, 0, 6, (False, False)),
        ({"tempo": PAUSE}, 0, 12, (False, False)),
        ({"tempo": PAUSE, "factor": 2}, 0, 7, (False, False)),
    ],
)
def test_where_a_path_begins_and_ends(playback, start_s, duration_s, cut):
    path = path_of(**playback)
    assert (path.start_s, path.duration_s) == pytest.approx((start_s, duration_s))
    assert path.cut == cut


def spans(path, *events):
    notes = along(path, tuple(Event("a", *event) for event in events))
    return pytest.approx(np.array([(note.onset, note.end) for note in notes]), abs=1e-3)


def test_a_pause_holds_the_note_that_is_sounding():
    assert spans(path_of(tempo=PAUSE), (0, 0.5), (0.8, 0.4), (2, 1)) == [
        [0, 0.5],
        [0.8, 3.2],
        [4, 5],
    ]
    held = paced(path_of(tempo=PAUSE), (Event("a", 0.8, 2.4),))[0]
    assert (held.onset, held.duration) == pytest.approx((0.8, 0.4 + 2 / 4), abs=2e-3)


def test_a_turn_plays_earlier_notes_twice_and_later_ones_never():
    assert path_of(tempo=TURN).turns_s == pytest.approx([3])
    assert spans(path_of(tempo=TURN), (0.5, 1), (2, 2), (5, 1)) == [[0.5, 1.5], [2, 4], [4.5, 5.5]]


def test_a_cut_shortens_a_note_and_drops_a_sliver():
    part = path_of(start_s=1, duration_s=2)
    assert spans(part, (0, 1.04), (0.5, 1), (1.5, 0.01), (2.5, 3), (2.96, 1)) == [
        [0, 0.5],
        [0.5, 0.51],
        [1.5, 2],
    ]


def test_drift_is_a_random_walk_from_time_0():
    walks = np.array(
        [path_of().drifting(0.1, 4, Stream(n)).position_s([-1, 1, 4]) for n in range(1500)]
    ) - [-1, 1, 4]
    assert walks.std(axis=0) == pytest.approx([0, 0.1, 0.2], rel=0.05)
    assert np.corrcoef(walks.T[1:])[0, 1] == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize(
    ("settings", "is_carried", "within_s"),
    [
        ({"preset": "paper"}, False, 0.05),
        ({"preset": "ensemble"}, True, 0.015),
        ({"preset": "ensemble", "clock.drift": 0.05, "playback.tempo": None}, True, 0.015),
        ({"clock.kind": "gaussian", "clock.field_width_s": 0.5}, True, 0.003),
    ],
)
def test_the_bump_follows_the_path(settings, is_carried, within_s):
    tempo = [(0, 1), (1, 2), (2, 0), (3, 0), (4, -1), (5, 2.5)]
    config = load_config(None, {"playback.tempo": tempo, "playback.start_s": 2} | settings)
    dial = dial_for(config, 12.0)
    found = trial_pass(config, dial, ClockPath.asked(config.playback, 12.0), Stream(0))
    steps = found.lead_in + np.arange(0, config.steps(6000), config.steps(14))
    steps -= steps % found.hold
    rates = found.rate(np.arange(dial.units), steps[:, None])
    wanted_s = found.path.position_s(found.seconds(steps))
    assert rates @ dial.centres_s / rates.sum(axis=1) == pytest.approx(wanted_s, abs=within_s)
    assert bool(found.lead.size) == is_carried


@pytest.mark.parametrize(
    ("playback", "message"),
    [
        ({"start_s": 10}, "start_s is 10, but the sequence ends at 10 s"),
        ({"tempo": []}, "give 1 to 100,000 pairs"),
        ({"tempo": [1, 2]}, "row 0: 1 is not a time and a speed"),
        ({"tempo": [(2, 1), (1, 1)]}, "row 1: the time is 1, but should be from 2"),
        ({"tempo": [(0, 101)]}, "the speed is 101"),
        ({"tempo": [(0, "nan")]}, "the speed is nan"),
        ({"tempo": [(0, 1), (0, 0)]}, "every speed is 0"),
    ],
)
def test_a_path_that_cannot_be_is_refused(playback, message):
    with pytest.raises(InputError, match=message):
        path_of(**playback)
