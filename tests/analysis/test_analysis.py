import mir_eval
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mae_cli as mae
from mae_cli._util.messages import short
from mae_cli._util.workers import Workers
from mae_cli.analysis.matching import along, match, match_with_ends, paced
from mae_cli.analysis.scores import score_notes
from mae_cli.analysis.simulated import as_recording
from mae_cli.analysis.speeds import speed_agreement
from mae_cli.analysis.statistics import spearman
from mae_cli.analysis.synchrony import doublet_synchrony, pair_synchrony
from mae_cli.model.cells.decoder import neural_trace
from mae_cli.model.clock.path import ClockPath
from tests.helpers.staged import as_played, config_of

notes = st.lists(
    st.builds(
        mae.Event,
        st.sampled_from(["220", "440"]),
        st.integers(0, 100).map(lambda n: n / 100),
        st.just(0.1),
    ),
    min_size=1,
    max_size=15,
)


def arrays(events):
    return np.array([(e.onset, e.end) for e in events]), np.array([float(e.label) for e in events])


@given(notes, notes)
def test_matching_agrees_with_mir_eval(target, found):
    expected = mir_eval.transcription.match_notes(
        *arrays(target), *arrays(found), offset_ratio=None
    )
    assert len(match(target, found, 0.05)) == len(expected)


whole_notes = st.lists(
    st.builds(
        mae.Event,
        st.sampled_from(["220", "440"]),
        st.integers(0, 30).map(lambda n: n / 100),
        st.integers(1, 60).map(lambda n: n / 100),
    ),
    min_size=1,
    max_size=15,
)


@given(whole_notes, whole_notes, st.sampled_from([0.5, 1, 4]))
def test_matching_with_ends_agrees_with_mir_eval(target, found, speed):
    expected = mir_eval.transcription.match_notes(*arrays(target), *arrays(found))
    path = ClockPath.steady(100, speed)
    faster = (paced(path, along(path, tuple(own))) for own in (target, found))
    assert len(match_with_ends(*faster)) == len(expected)


@pytest.mark.parametrize("seed", range(5))
def test_the_whole_note_scores_agree_with_mir_eval(seed):
    rng = np.random.default_rng(seed)
    target = tuple(mae.Event("220", n, *rng.uniform(0.1, 0.8, 2)) for n in range(1, 60))
    found = tuple(
        mae.Event(
            "220",
            e.onset + rng.normal(0, 0.03),
            e.duration * rng.uniform(0.75, 1.25),
            0.2 + 0.5 * e.intensity + rng.normal(0, 0.03),
        )
        for e in target[3:]
    )
    ours = score_notes(config_of(), target, found)
    velocities = [127 * np.array([e.intensity for e in own]) for own in (target, found)]
    with_ends = mir_eval.transcription.precision_recall_f1_overlap(*arrays(target), *arrays(found))
    with_velocities = mir_eval.transcription_velocity.precision_recall_f1_overlap(
        *arrays(target), velocities[0], *arrays(found), velocities[1]
    )
    assert (ours.f1_offsets, ours.f1_velocities) == pytest.approx(
        (with_ends[2], with_velocities[2])
    )
    assert 0.2 < ours.f1_velocities < ours.f1_offsets < ours.f1_50ms < 1


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1.0, "1"),
        (0.9998, "0.999"),
        (-0.9998, "-0.999"),
        (0.0, "0"),
        (0.0002, "0.0002"),
        (20.0, "20"),
    ],
)
def test_rounding_never_hides_an_error(value, text):
    assert short(value) == text


def test_reverse_time_is_measured_from_the_last_notes_end():
    events = (mae.Event("a", 1, 1), mae.Event("b", 3, 2))
    assert as_played(events, 2, True) == (mae.Event("b", 0, 1), mae.Event("a", 1.5, 0.5))


def test_the_neural_decoders_peaks_follow_intensity_and_time():
    """On sensory-driven spikes, whose intervals are known to follow intensity."""
    played = mae.learn(preset="paper-0.1", seed=7)
    heard = played.learning
    trace = neural_trace(played.config, heard, heard.gamma.ids, 10, Workers())
    assert spearman(trace.rates_hz.max(axis=1), [e.intensity for e in played.target]) > 0.85
    peaks = trace.times_s[trace.rates_hz.argmax(axis=1)]
    assert peaks == pytest.approx([event.end for event in played.target], abs=0.35)


def test_pair_synchrony_falls_with_difference_unless_jittered(learned, played):
    for measure in (pair_synchrony, doublet_synchrony):
        curve = measure(as_recording(played.playback))
        assert curve.bins[0].synchrony > 0.7 > 0.2 > curve.bins[4].synchrony
        assert curve.finding.verdict == "as predicted"
        jittered = measure(as_recording(mae.play(learned, control="jitter").playback))
        assert jittered.bins[0].synchrony < 0.3


def test_single_cells_tell_the_clocks_speed(learned):
    spread = {"playback.speed_spread": 0.1}
    varying = as_recording(mae.play(learned, speed=2, trials=8, settings=spread).playback)
    found = speed_agreement(varying)
    assert (found.correlation > 0.6, found.finding.verdict) == (True, "as predicted")
    assert found.estimates == pytest.approx(varying.clock_speeds, rel=0.04)
    steady = speed_agreement(as_recording(mae.play(learned, trials=12).playback))
    assert abs(steady.correlation) < 0.3
