"""Timing statistics, on made-up people whose errors are known."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mae_cli as mae
from mae_cli.analysis.timing import aligned, of_runs, timing_of
from tests.helpers.staged import staged

pytestmark = pytest.mark.usefixtures("messages")
TARGETS_S = np.array([0.5, 1.5, 2.0, 4.0])


def analyzed(cli, targets_s, produced_s, *options):
    """Both are people by trials by events."""
    subject, trial, event = np.indices(produced_s.shape).reshape(3, -1)
    columns = {"subject": subject, "trial": trial, "event": event, "produced": produced_s.ravel()}
    table = pd.DataFrame(columns | {"target": np.broadcast_to(targets_s, produced_s.shape).ravel()})
    table.sample(frac=1, random_state=0).to_csv("t.csv", index=False)
    return json.loads(cli("analyze", "timing", "t.csv", "--json", *options).out)


def test_a_fraction_and_a_floor_are_found_within_each_person(cli):
    rng = np.random.default_rng(0)
    own_pace = np.linspace(0.7, 1.3, 5)[:, None, None] + rng.normal(0, 0.1, (5, 600, 1))
    found = analyzed(
        cli, TARGETS_S, TARGETS_S * own_pace + rng.normal(0, 0.08, (5, 600, 4)), "-o", "t.png"
    )
    assert (found["weber_fraction"], found["floor_ms"]) == pytest.approx((0.1, 80), rel=0.08)
    assert [own["sd_ms"] for own in found["scatter"]] == pytest.approx(
        np.hypot(100 * TARGETS_S, 80), rel=0.06
    )
    assert (found["trials"], found["events"], found["slope"]) == (
        3000,
        12_000,
        pytest.approx(1, abs=0.02),
    )
    assert Path("t.png").stat().st_size


def test_a_late_tap_shortens_the_next_interval_and_a_late_clock_does_not(cli):
    errors_s = np.random.default_rng(1).normal(0, 0.05, (1, 2000, 4))
    taps = analyzed(cli, TARGETS_S, TARGETS_S + errors_s)
    assert taps["adjacent_correlations"] == pytest.approx([-(0.5**0.5), -0.5, -0.5], abs=0.05)
    assert (taps["weber_fraction"], taps["floor_ms"]) == pytest.approx((0, 50), abs=1.5)
    clock = analyzed(cli, TARGETS_S, TARGETS_S + errors_s.cumsum(axis=2))
    assert clock["adjacent_correlation"] == pytest.approx(0, abs=0.04)


def test_a_pull_to_the_mean_with_targets_that_never_repeat(cli):
    rng = np.random.default_rng(2)
    targets_s = rng.uniform(1, 9, (2, 400, 1))
    produced_s = 5 + 0.7 * (targets_s - 5) + rng.normal(0, 0.2, targets_s.shape)
    produced_s[0, :3] = np.nan
    found = analyzed(cli, targets_s, produced_s, "--select", "subject=0")
    assert (found["pull_to_mean"], found["floor_ms"] / 1000) == pytest.approx((0.3, 0.2), abs=0.025)
    assert (found["missed"], found["trials"], len(found["scatter"])) == (3, 400, 12)


def test_alignment_is_the_best_of_all_that_keep_the_order():
    rng = np.random.default_rng(3)
    for few, many in [(0, 2), (1, 4), (3, 3), (3, 6)] * 5:
        one, other = np.sort(rng.random(few)), np.sort(rng.random(many))
        best = min(combinations(other, few), key=lambda own: abs(one - own).sum())
        assert abs(aligned(one, other) - one).sum() == pytest.approx(abs(one - best).sum())
        found = aligned(other, one)
        assert found[np.isfinite(found)].tolist() == one.tolist()
        assert np.nansum(abs(found - other)) == pytest.approx(abs(one - best).sum())


def test_a_note_counts_however_late_it_is():
    target = [mae.Event("a", 1, 0.2), mae.Event("b", 2, 0.2)]
    trials = ([mae.Event("a", 1 + late, 0.2)] for late in (-0.4, 0, 0.4))
    found = timing_of(of_runs([staged(target, *trials)], "run"))
    assert (found.scatter[0].sd_ms, found.missed) == (pytest.approx(400, abs=2), 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("target,given\n1,1\n", "needs one column called produced"),
        ("target,produced\n1,1\n-1,1\n", "line 3: target should not be below 0"),
        ("target,produced\n1,1\n", "often enough"),
        ("trial,event,target,produced\n1,1,1,1\n1,1,2,2\n", "line 3: this trial has that event"),
    ],
)
def test_a_table_that_cannot_tell_is_refused(cli, text, message):
    Path("t.csv").write_text(text)
    assert message in cli("analyze", "timing", "t.csv", code=2).err


def test_a_run_needs_several_trials(cli, learned, played):
    mae.save(played, "one.h5")
    assert "needs several trials" in cli("analyze", "timing", "one.h5", code=2).err
    mae.save(mae.play(learned, trials=3), "three.h5")
    assert "Weber fraction" in cli("analyze", "timing", "three.h5").out
    assert "is for a table" in cli("analyze", "timing", "three.h5", "--select", "a=1", code=2).err


def read_with_a_bias(onsets_s, durations_s, pull):
    """Each note is read late by a fifth of its duration, beside a true pull to the mean."""
    rng, labels = np.random.default_rng(0), "abcdefghij"
    tune = tuple(map(mae.Event, labels, onsets_s, durations_s))
    intervals_s = np.diff(onsets_s)
    pulled_s = onsets_s[0] + np.append(0, np.cumsum(intervals_s - pull * (intervals_s - 1)))
    trials = [
        list(map(mae.Event, labels, pulled_s + durations_s / 5 + noise_s, durations_s))
        for noise_s in rng.normal(0, 0.003, (4, len(labels)))
    ]
    return staged(tune, *trials, settings={"playback.trials": 4})


@pytest.mark.parametrize("pull", [0, 0.3])
def test_a_pull_to_the_mean_is_told_from_the_way_that_notes_are_read(pull):
    durations_s = np.array([0.3, 0.9, 0.9, 0.3, 0.3, 0.6, 0.9, 0.6, 0.6, 0.3])
    onsets_s = np.append(0, np.cumsum(durations_s + 0.4)[:-1])
    found = timing_of(of_runs([read_with_a_bias(onsets_s, durations_s, pull)], "r"))
    assert found.pull_to_mean == pytest.approx(pull, abs=0.02)


def test_alternating_durations_hide_any_pull_to_the_mean(cli):
    durations_s = np.tile([0.5, 0.25], 5)
    onsets_s = np.append(0, np.cumsum(durations_s + 0.4)[:-1])
    mae.save(read_with_a_bias(onsets_s, durations_s, 0), "r.h5")
    assert "Pull to the mean: cannot be separated" in cli("analyze", "timing", "r.h5").out
    found = json.loads(cli("analyze", "timing", "r.h5", "--json").out)
    assert (found["pull_to_mean"], found["slope"], found["confounded"]) == (None, None, True)
