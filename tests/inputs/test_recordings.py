"""Recorded neurons: reading them, as a clock, and under the paper's predictions."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util.seeds import Stream
from mae_cli.analysis.speeds import speed_agreement
from mae_cli.analysis.synchrony import doublet_synchrony, pair_synchrony
from mae_cli.config.circuit import Recorded
from mae_cli.inputs.spikes.clock_fit import fit_clock
from mae_cli.inputs.spikes.rates import deal_trials
from mae_cli.inputs.spikes.reading import read_spikes
from tests.helpers.recordings import LAST_S, slow_neurons, write_nwb, write_spikes

pytestmark = pytest.mark.usefixtures("messages")
FIVE = {"sequence.pattern.notes": 5, "s_cells.columns": 6}


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return write_spikes(tmp_path_factory.mktemp("spikes") / "s.csv.gz", slow_neurons())


@pytest.fixture(scope="module")
def network(table):
    return mae.learn(clock=table, settings=FIVE)


def read_back(tmp_path, **columns):
    return read_spikes(write_spikes(tmp_path / "r.csv", columns), Recorded())


@pytest.mark.parametrize(
    ("options", "f1"), [({}, 0.8), ({"speed": 2}, 0.4), ({"reverse": True}, 0.8)]
)
def test_the_other_half_of_the_trials_replays_the_notes(network, options, f1):
    assert network.config.preset == "recorded"
    plain = mae.score(mae.play(network, **options))
    assert plain.f1 >= f1
    assert plain.order_correlation * plain.notes_present == pytest.approx(
        -1 if "reverse" in options else 1
    )
    jittered = mae.score(mae.play(network, control="jitter", **options))
    assert jittered.gamma_spikes <= 0.1 * plain.gamma_spikes


def test_shuffled_spike_times_are_no_clock(tmp_path):
    columns = slow_neurons()
    columns["time"] = np.random.default_rng(0).uniform(-0.5, LAST_S, columns["time"].size)
    run = mae.learn(clock=write_spikes(tmp_path / "s.csv", columns), settings=FIVE)
    assert mae.score(mae.play(run)).f1 <= 0.4
    frozen = mae.play(run, settings={"clock.recorded.replay_on": "learning"})
    assert mae.score(frozen).f1 >= 0.8  # which is why that half does not count


def test_nothing_is_fitted_on_the_half_that_is_replayed(table):
    recording = read_spikes(table, Recorded())
    replayed = deal_trials(recording, Stream(0).child("recording").child("trials").generator()) % 2
    other = replace(recording, unit=np.where(replayed[recording.trial], 0, recording.unit))
    one, two = (fit_clock(own, Recorded(), 0) for own in (recording, other))
    assert np.array_equal(one.learning, two.learning)
    assert not np.allclose(one.playback, two.playback)


def test_a_run_replays_without_its_recording(cli):
    write_spikes("s.csv", slow_neurons())
    cli("learn", "--clock", "s.csv", "--set", "sequence.pattern.notes=5", "--out", "n.h5")
    Path("s.csv").unlink()
    cli("play", "n.h5", "--out", "p.h5")
    assert json.loads(cli("analyze", "p.h5", "--json").out)["f1"] >= 0.8
    cli("analyze", "report", "p.h5")


def test_inspect_describes_and_draws(cli, table):
    found = json.loads(cli("inspect", table, "--json", "--out", "r.png").out)
    assert (found["units"], found["trials"]) == (40, 24)
    assert found["window"] == pytest.approx([-0.5, LAST_S], abs=0.02)
    assert found["reliability"] > 0.95
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("change", "notes", "cure"),
    [
        (lambda c: c, 10, "--duration 2.5"),
        (lambda c: c | {"trial": c["trial"] % 3}, 5, "a clock needs 8"),
        (lambda c: c | {"time": 1000 * c["time"]}, 5, "milliseconds or samples"),
        (lambda c: c | {"time": c["time"] + 10 * c["trial"]}, 5, "--trials-table FILE"),
        (lambda c: c | {"time": np.where(c["unit"] == 3, np.nan, c["time"])}, 5, r"line \d+: time"),
    ],
)
def test_what_cannot_be_a_clock_gets_a_cure(tmp_path, change, notes, cure):
    path = write_spikes(tmp_path / "s.csv", change(slow_neurons()))
    with pytest.raises(mae.InputError, match=f"s.csv.*{cure}"):
        mae.learn(clock=path, settings={"sequence.pattern.notes": notes})


def test_empty_rows_are_passed_over(tmp_path):
    for empty in ("", "  ", ",,"):
        (tmp_path / "s.csv").write_text(f"unit,trial,time\n1,1,0.1\n{empty}\n1,1,0.9\n")
        assert read_spikes(tmp_path / "s.csv", Recorded()).time_s.tolist() == [0.1, 0.9]


def test_an_nwb_file_gives_its_named_trials_and_cue(cli):
    write_nwb("r.nwb")
    assert "runs" in cli("inspect", "r.nwb", "--trials-table", "trails", code=2).err

    def inspected(*options):
        return json.loads(cli("inspect", "r.nwb", "--trials-table", "runs", "--json", *options).out)

    assert inspected()["window"] == pytest.approx([0, 3.1])
    assert inspected("--cue-column", "go")["window"] == pytest.approx([-0.5, 2.6])
    assert inspected()["spikes"] == slow_neurons()["time"].size


def twins(lag_s):
    """Two pairs of regular cells, at 12.5 and 40 Hz. Each second cell lags the first."""
    rng, columns = np.random.default_rng(0), []
    for trial in range(40):
        for pair, interval_s in enumerate((0.08, 0.025)):
            times_s = np.arange(rng.uniform(0, interval_s), 2, interval_s)
            for twin in range(2):
                own = times_s + twin * lag_s + rng.normal(0, 0.0003, times_s.size)
                columns += [(2 * pair + twin, trial, time_s) for time_s in own]
    return dict(zip(("unit", "trial", "time"), np.transpose(columns), strict=True))


@pytest.mark.parametrize(
    ("lag_s", "verdict"), [(0, "as predicted"), (0.008, "opposite to the prediction")]
)
def test_synchrony_of_cells_with_like_rates(tmp_path, lag_s, verdict):
    curve = pair_synchrony(read_back(tmp_path, **twins(lag_s)))
    assert curve.finding.verdict == verdict
    # A 25 ms slot holds a twin within 2 ms by chance 1 - (23 / 25)^2 of the time.
    assert curve.bins[0].excess == pytest.approx(-1 if lag_s else 1 / 0.1536 - 1, rel=0.1)
    assert curve.bins[3].excess == pytest.approx(0, abs=0.2)


def test_pairs_on_one_channel_are_left_out(tmp_path):
    columns = twins(0)
    curve = pair_synchrony(read_back(tmp_path, **columns, channel=columns["unit"] // 2))
    assert (curve.bins[0].coincidences, curve.finding.verdict) == (0, "too few alike pairs to tell")


def test_the_models_own_spikes_show_the_effect_and_poisson_trains_do_not(tmp_path, learned, table):
    spikes = mae.spikes(mae.play(learned, trials=10), "s")
    kept = (spikes["cell"] % 12 == 0) & (spikes["time"] > 0) & (spikes["time"] < 4)
    own = {
        "unit": spikes["cell"][kept],
        "trial": spikes["trial"][kept],
        "time": spikes["time"][kept],
    }
    assert pair_synchrony(read_back(tmp_path, **own)).finding.verdict == "as predicted"
    assert pair_synchrony(read_back(tmp_path, **slow_neurons(12))).finding.verdict == (
        "no effect found"
    )


def test_doublets_with_like_intervals_begin_together(tmp_path):
    rng, rows = np.random.default_rng(0), []
    for trial, cycle, pair in np.ndindex(30, 12, 2):
        first_s = cycle / 8 + rng.uniform(0, 0.05)
        for unit in (2 * pair, 2 * pair + 1):
            begins_s = first_s + rng.normal(0, 0.0003)
            rows += [(unit, trial, begins_s, cycle + 0.2)]
            rows += [(unit, trial, begins_s + 0.01 + 0.012 * pair, np.nan)]
    columns = dict(zip(("unit", "trial", "time", "theta"), np.transpose(rows), strict=True))
    curve = doublet_synchrony(read_back(tmp_path, **columns))
    assert curve.finding.verdict == "as predicted"
    assert [own.coincidences > 0 for own in curve.bins] == [True, False, False, True, False]
    assert curve.bins[0].coincidences == 30 * 12 * 2


@pytest.mark.parametrize(("spread", "verdict"), [(0.2, "as predicted"), (0, "no effect found")])
def test_cells_agree_on_a_trials_speed_only_if_it_varies(tmp_path, spread, verdict):
    columns = slow_neurons(20, 60)
    columns["time"] *= np.random.default_rng(1).uniform(1 - spread, 1 + spread, 60)[
        columns["trial"]
    ]
    kept = columns["time"] < 2
    recording = read_back(tmp_path, **{name: own[kept] for name, own in columns.items()})
    assert speed_agreement(recording).finding.verdict == verdict


def test_the_commands_give_an_interval_and_a_figure(cli):
    write_spikes("s.csv", slow_neurons(10))
    for name in ("synchrony", "speeds"):
        assert "95%" in cli("analyze", name, "s.csv", "--out", f"{name}.png").out
        assert Path(f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert "no `theta` column" in cli("analyze", "doublets", "s.csv", code=2).err
