"""Which parts of a pass are simulated, and how they are put together again."""

from dataclasses import replace

import numpy as np
import pytest

from mae_cli import Dial, Stream
from mae_cli.model.clock.passes import busy_share, segments_around, silences_s
from mae_cli.model.network import ColumnSpikes, trial_of
from mae_cli.model.spikes import Spikes
from tests.helpers.staged import config_of, table_of

# A span keeps 3 + 2 s to each side, and 0.1 s of playback in which membranes settle.
DIAL = Dial(200.0, first_s=-1.0, unit_s=1.0, units=202, reach_s=2.0, local=True)
STARTS_S, ENDS_S = np.array([130.0, 40, 50, 161]), np.array([131.0, 90, 51, 162])


def pass_at(speed):
    rates = np.arange(6, dtype=np.float32).reshape(3, 2)
    steps = round(2_000_000 / abs(speed)) + 2 * 700
    return replace(table_of(DIAL, rates, [100, 900], 700, steps, 1.01 * speed), speed=speed)


def test_a_silence_is_long_if_20_s_are_left_between_the_margins():
    found = silences_s(config_of(), DIAL, STARTS_S, ENDS_S)
    assert found == pytest.approx(np.array([[5.1, 34.9], [95.1, 124.9], [167.1, 194.9]]))
    assert busy_share(config_of(), DIAL, STARTS_S, ENDS_S) == pytest.approx(1 - 87.4 / 206)
    longer = silences_s(config_of(), DIAL, STARTS_S + np.array([0, 0, 0, 0.3]), ENDS_S)
    assert longer[2] == pytest.approx([136.1, 156.2])


@pytest.mark.parametrize(
    ("local", "skip", "spans"), [(False, True, 4), (True, False, 4), (True, True, 0)]
)
def test_nothing_is_skipped_unless_fields_are_local(local, skip, spans):
    config, dial = config_of({"s_cells.skip_silent": skip}), replace(DIAL, local=local)
    assert busy_share(config, dial, STARTS_S[:spans], ENDS_S[:spans]) == 1


@pytest.mark.parametrize(
    ("speed", "edges_s"),
    [(4, [5.4, 34.6, 95.4, 124.6, 167.4, 194.6]), (-2, [5.2, 32.8, 75.2, 104.8, 165.2, 194.8])],
)
def test_segments_are_in_the_order_of_playback(speed, edges_s):
    whole = pass_at(speed)
    found = segments_around(config_of(), whole, STARTS_S, ENDS_S)
    edges = [0, *(700 + 10_000 * np.array(edges_s) / abs(speed)), whole.steps]
    assert [step for own in found for step in (own.first, own.first + own.steps)] == pytest.approx(
        edges, abs=1
    )
    assert [own.segment for own in found] == [0, 1, 2, 3]


def test_a_segment_sees_the_same_clock_from_its_own_step_0():
    whole, units, steps = pass_at(1), np.arange(4)[:, None], np.arange(900)
    part = whole.part(1, 130, 1030)
    assert np.array_equal(part.rate(units, steps), whole.rate(units, steps + 130))
    assert (part.lead_in, part.steps) == (570, 900)
    assert whole.part(0, 0, whole.steps) is whole


def test_each_later_segment_has_its_own_randomness():
    streams = [pass_at(1).part(n, 0, 1).segment_stream(Stream(3)) for n in range(3)]
    assert (streams[0], len(set(streams))) == (Stream(3), 3)


def test_parts_are_joined_in_the_time_of_the_whole_pass():
    def spikes(*times_ms):
        return Spikes(np.array(times_ms, float), np.array(times_ms))

    first, second = pass_at(-2).part(0, 0, 500), pass_at(-2).part(1, 3000, 4000)
    parts = [
        ColumnSpikes(first, spikes(5), spikes(6), np.array([7.0])),
        ColumnSpikes(second, spikes(1), spikes(2), np.array([3.0])),
        ColumnSpikes(first, spikes(4)),
    ]
    trial = trial_of(config_of(), pass_at(-2), parts, 8)
    assert (trial.gamma.times_ms.tolist(), trial.gamma.ids.tolist()) == ([4, 5, 301], [4, 5, 1])
    assert (trial.s.times_ms.tolist(), trial.theta_ms.tolist()) == ([6, 302], [7, 303])
    timing = (trial.lead_in_ms, trial.duration_ms, trial.asked_speed, trial.clock_speed)
    assert (*timing, trial.replay) == pytest.approx((70, 100_140, -2.02, -2, 8))


@pytest.mark.parametrize("speed", [-0.5, -1])
def test_a_slow_reverse_pass_begins_at_the_end_too(speed):
    first, *_ = segments_around(config_of(), pass_at(speed), np.array([190.0]), np.array([191.0]))
    assert first.steps == pytest.approx(700 + 10_000 * (15 / -speed + 0.1), abs=1)
