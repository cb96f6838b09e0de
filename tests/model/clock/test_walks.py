"""The expected notes on random paths, against a walk along each in steps of a millisecond."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import mae_cli as mae
from mae_cli._util.arrays import runs_of
from mae_cli.analysis.matching import expected_notes
from mae_cli.inputs.spikes.clock_fit import RecordedRates
from mae_cli.model.network import Playback
from tests.helpers.paths import ROOT
from tests.helpers.staged import staged, trial_of

STEP_S = 1e-3
# The odd digits keep every edge of a note clear of the places at which a path can stop or turn.
TUNE = tuple(mae.Event("abcdef"[n % 6], 0.0137 + 0.5 * n, 0.3 + 0.04 * (n % 3)) for n in range(12))
EXTENT_S = TUNE[-1].end
speeds = st.sampled_from([0, 0, 0.5, 1, 2, -0.5, -1, -2])
rows = st.lists(st.tuples(st.sampled_from([0, 0, 0.4, 1, 1.6]), speeds), min_size=1, max_size=6)
paths = st.fixed_dictionaries(
    {
        "tempo": rows.map(
            lambda own: list(zip(np.cumsum([t for t, _ in own]), [v for _, v in own], strict=True))
        ),
        "speed": st.sampled_from([0.5, 1, 3]),
        "reverse": st.booleans(),
        "start_s": st.sampled_from([0, 0, 1.1, 2.45]),
        "duration_s": st.sampled_from([None, None, 1.6, 3]),
    }
)
ratios = st.sampled_from([1, 1, 0.6, 1.25])  # the played band's trials, over the learned ones
PLAIN = {"speed": 1, "reverse": False, "start_s": 0, "duration_s": None, "tempo": [(0, 1)]}
PAUSE_THEN_TURN = PLAIN | {"tempo": [(0, 1), (3.4, 1), (3.4, 0), (5.4, 0), (5.4, -1)]}


def walk(tempo, speed, reverse, start_s, duration_s, ratio):
    """The place in the sequence at the middle of each step, the speed there, and the cuts."""
    first_s, last_s = start_s, min(start_s + (duration_s or np.inf), EXTENT_S)
    row_s, row_speeds = np.array(tempo, float).T
    times_s = np.arange(STEP_S / 2, row_s[-1] + (40 if row_speeds[-1] else 0), STEP_S)
    velocity = np.interp(times_s, row_s, row_speeds) * speed * (-1 if reverse else 1)
    assume(velocity.any())
    begins_s = last_s if velocity[np.flatnonzero(velocity)[0]] < 0 else first_s
    places_s = begins_s + (np.cumsum(velocity) - velocity / 2) * STEP_S / ratio
    outside = np.flatnonzero((places_s < first_s - 1e-7) | (places_s > last_s + 1e-7))
    end = outside[0] if outside.size else places_s.size
    ends_s = places_s[min(end, places_s.size - 1)]
    cuts = (0 < begins_s < EXTENT_S, 0 < ends_s < EXTENT_S)
    return places_s[:end], velocity[:end], cuts


def walked_notes(path, ratio):
    """Each unbroken stay within a note, as (label, onset, end). A sliver at a cut is none."""
    places_s, velocity, cuts = walk(**path, ratio=ratio)
    paced_s = np.append(0, np.cumsum(np.maximum(abs(velocity), 0.25))) * STEP_S
    notes = []
    for note in TUNE:
        for first, end in runs_of((places_s > note.onset) & (places_s <= note.end)):
            lengths_s = np.array([paced_s[end], paced_s[-1] - paced_s[first]])[list(cuts)]
            assume(not np.any(abs(lengths_s - 0.05) < 0.01))
            if not np.any(lengths_s < 0.05):
                notes.append((note.label, first * STEP_S, end * STEP_S))
    return sorted(notes, key=lambda note: note[1])


def run_on(path, ratio, trial):
    """With bands, the clock is a recording whose played trials have another length."""
    try:
        run = staged(TUNE, trial, settings={"playback": path, "notes.gap_ms": 4})
    except mae.InputError:  # every speed is 0
        assume(False)
    lengths_s = np.array([[1.0] * 4, [ratio] * 4])
    network = replace(run.network, recorded=RecordedRates(None, None, None, lengths_s))
    return replace(run, playback=Playback(network, run.playback.trials))


@settings(max_examples=250)
@given(paths, ratios)
@example(PAUSE_THEN_TURN, 1)
@example(PLAIN | {"reverse": True}, 1.25)
@example(PLAIN | {"start_s": 1.1}, 0.6)
def test_the_expected_notes_are_those_that_a_walk_passes(path, ratio):
    walked = walked_notes(path, ratio)
    expected = expected_notes(run_on(path, ratio, trial_of()).playback, TUNE)
    assert [note.label for note in expected] == [label for label, *_ in walked]
    found_s = [time_s for note in expected for time_s in (note.onset, note.end)]
    assert found_s == pytest.approx([time_s for note in walked for time_s in note[1:]], abs=0.004)


@settings(max_examples=100)
@given(paths, ratios)
@example(PAUSE_THEN_TURN, 1)
def test_a_replay_that_follows_the_walk_scores_1(path, ratio):
    walked, gamma = walked_notes(path, ratio), {}
    assume(walked and all(end - onset > 0.01 for _, onset, end in walked))
    for label, onset, end in walked:
        gamma.setdefault("abcdef".index(label), []).extend(np.arange(onset, end, STEP_S))
    score = mae.score(run_on(path, ratio, trial_of(gamma)))
    assert (score.f1_50ms, score.notes_present, score.target_notes) == (1, 1, len(walked))


def test_a_pause_before_a_turn_invents_no_note_of_ode_to_joy():
    """Up to 3.4 s there are nine notes. The last of them is held, and eight are passed again."""
    ode = mae.read_events(
        ROOT / "mae_cli/sequences/ode_to_joy.csv", settings={"sequence.duration_s": 6}
    )
    assert sum(note.onset < 3.4 for note in ode) == 9
    replay = mae.play(mae.learn(ode), tempo=PAUSE_THEN_TURN["tempo"])
    assert (mae.score(replay).target_notes, mae.score(replay).f1) == (17, 1)
