"""How a pass is laid out in time: its lead-out, its silences and its parts."""

from dataclasses import replace

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util.seeds import Stream
from mae_cli.config.protocol import PlaybackSettings
from mae_cli.model import budget, calibration
from mae_cli.model.clock import passes
from mae_cli.model.clock.path import ClockPath
from mae_cli.model.learning.exposure import Stimulus
from tests.helpers.staged import config_of, table_of

DIAL = mae.Dial(200.0, first_s=-1.5, unit_s=0.5, units=410, reach_s=2.0, local=True)
GAUSSIAN = {"clock.kind": "gaussian", "dt_ms": 0.5}


def test_the_room_for_drift_is_three_deviations_of_a_random_walk():
    assert passes.drift_room_s(config_of({"clock.drift": 0.05}), 16) == pytest.approx(0.6)


def test_a_drifting_clock_is_given_that_room_to_run_out():
    path = ClockPath.steady(200.0, 8.0)  # which lasts 25 s
    steady, drifting = (
        passes.course_for(config_of(GAUSSIAN | {"clock.drift": drift}), DIAL, path).steps
        for drift in (0, 0.08)
    )
    assert drifting - steady == 3 * 0.08 * 5 / 8 / 0.0005


def test_a_note_under_drift_may_meet_the_cells_within_that_room():
    stimulus = Stimulus((), (), None, [table_of(DIAL, [[0]])])
    found = stimulus.positions_s(config_of({"clock.drift": 0.05}), 3.0, 19.0)
    assert found == pytest.approx((2.4, 19.6))


def test_drift_adds_its_walk_to_the_position():
    path = ClockPath.steady(5.0, 2.0).drifting(0.3, 1.0, Stream(1))
    assert path.wander_s.size == 502
    assert path.position_s([0.5, 1]) - [1, 2] == pytest.approx(path.wander_s[[250, 500]])


def test_a_silence_keeps_clear_of_the_fields_on_either_side():
    """The margin is the lead-in of 3.5 s, the reach of 2 s, and 0.1 s of settling at 5x."""
    starts_s, ends_s = np.array([[10.0, 43.1, 80], [11, 48.1, 170]])
    found = passes.silences_s(config_of(), DIAL, starts_s, ends_s, speed=5)
    assert found == pytest.approx(np.array([[17, 37.1]]))


def test_a_part_counts_its_steps_from_its_own_first():
    whole = table_of(DIAL, [[0]], origins=(70,), lead_in=300)
    part = whole.part(1, 200, 800)
    assert (part.steps, part.lead_in, part.origins.tolist()) == (600, 100, [-130])
    assert whole.part(0, 0, 1000) is whole


@pytest.mark.parametrize(
    ("cut", "kept"),
    [((True, False), [0, 1, 1]), ((False, True), [1, 1, 0]), ((False, False), [1, 1, 1])],
)
def test_only_a_cut_end_loses_what_lies_beyond_it(cut, kept):
    whole = table_of(replace(DIAL, extent_s=0.05), [[0]], lead_in=300)
    whole = replace(whole, path=replace(whole.path, cut=cut))
    assert whole.within_cuts(np.array([299, 500, 801])).tolist() == kept


def test_a_carried_table_is_read_ahead_by_its_lead():
    """Rows are of 20 steps, and the second and later ones read two rows ahead."""
    table = replace(table_of(DIAL, np.arange(9)[:, None]), lead=np.array([0, 40, 40, 40]))
    assert table.rate(np.array(0), np.array([5, 25, 79, 105])).tolist() == [0, 3, 5, 7]
    first, end = table.reading(np.array([70]), np.array([90]))
    assert (first.tolist(), end.tolist()) == ([40], [60])


def test_a_carried_chain_reads_its_table_where_the_path_stands():
    config = config_of(GAUSSIAN)
    dial = passes.clock_of(config).dial(3.0)
    path = ClockPath.steady(3.0, 2.5).drifting(0.2, 3.0, Stream(1))
    found = passes.clock_of(config).run(passes.course_for(config, dial, path))
    times_s = found.seconds(np.arange(0, found.steps, found.hold))
    ahead_s = (found.row_times_s() - 2.5 * times_s) / 2.5
    assert abs(ahead_s).max() > 0.02
    assert found.lead * 0.0005 == pytest.approx(ahead_s, abs=0.00026)
    assert found.speed == pytest.approx(2.5)


def test_the_last_speed_of_a_tempo_holds_until_the_part_is_left():
    settings = PlaybackSettings(tempo=((0, 1), (1, 3)), start_s=4, duration_s=8)
    assert ClockPath.asked(settings, 20.0).duration_s == pytest.approx(1 + 6 / 3)


@pytest.mark.parametrize(("column", "reach_s"), [(None, 0.6), ("length", 3.6)])
def test_a_recorded_clock_reaches_as_far_again_for_its_slowest_band(column, reach_s):
    config = config_of({"clock.recording": "s.csv", "clock.recorded.tempo_column": column})
    dial = passes.clock_of(config).dial(3.0)
    assert (dial.reach_s, dial.local) == (pytest.approx(reach_s), False)


def test_a_recorded_clocks_table_is_estimated_by_the_part_that_is_played():
    config = config_of({"clock.recording": "s.csv", "dt_ms": 0.5})
    clock = passes.clock_of(config)
    dial = clock.dial(3.0)
    whole_steps = (dial.pass_s / 4 + 0.2) / 0.0005
    load = type("Load", (), {"speed": 4, "steps": whole_steps / 5})
    size = budget._table_size(config, dial, load)
    assert size == pytest.approx(clock.table_size(dial, 4) / 5)


def test_calibration_keeps_the_density_of_a_layer_that_was_given_a_count():
    config = config_of({"s_cells.count": 4100})
    small = calibration._small_circuit(config.without_sequence(), DIAL).s_cells
    assert (small.count, small.per_second) == (None, 20)


def test_each_made_up_voice_goes_through_the_durations_and_levels_in_turn():
    notes = [note for note in calibration.made_up_notes(1.1, 2) if note.label.startswith("1.")]
    found = [(note.onset, note.duration, note.intensity) for note in notes]
    known = [(0, 0.5, 0.9), (0.5, 0.25, 0.4), (0.75, 0.25, 0.65), (1, 0.1, 0.15)]
    assert np.array(found) == pytest.approx(np.array(known))
