"""Spikes as labs have them. Each source holds the same ones."""

import json
import re
from datetime import UTC, datetime
from pathlib import Path

import h5py
import neo
import numpy as np
import pandas as pd
import pynapple as nap
import pynwb
import pytest
import quantities as pq

import mae_cli as mae
from mae_cli._util import limits
from mae_cli.config.circuit import Recorded
from mae_cli.inputs.spikes.rates import group_counts
from mae_cli.inputs.spikes.reading import is_recording, read_spikes, recording_in
from mae_cli.inputs.spikes.spike_table import _usual_interval_s
from tests.helpers.recordings import slow_neurons
from tests.helpers.studies import load_plan
from tests.helpers.systems import split

pytestmark = pytest.mark.usefixtures("messages")
UNITS, COUNT, RATE_HZ = 4, 8, 20_000
# Unit u fires u + 2 times in each trial, from 0.1 s to 0.9 s after its start.
SPIKES = pd.DataFrame(
    [
        (u, n, round(t + n / 1000, 3))
        for u in range(UNITS)
        for n in range(COUNT)
        for t in np.linspace(0.1, 0.9, u + 2)
    ],
    columns=["unit", "trial", "time"],
)
TRIALS = pd.DataFrame({"start": 10.0 + 3 * np.arange(COUNT), "side": ["left", "right"] * 4})
TRIALS = TRIALS.assign(
    stop=TRIALS["start"] + 1, go=TRIALS["start"] + 0.25, delay=np.arange(COUNT) / 10
)
SESSION = SPIKES.assign(time=SPIKES["time"] + TRIALS["start"][SPIKES["trial"]].to_numpy())
TRAINS = [SESSION["time"][SESSION["unit"] == unit].to_numpy() for unit in range(UNITS)]
QUALITY = ["good", "noise", "mua", "good"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TRIALS.to_csv("trials.csv", index=False)


def read(source, **options):
    if isinstance(source, pd.DataFrame):
        source.to_csv("s.csv", index=False)
        source = "s.csv"
    return recording_in(source, Recorded(**options), "clock")


def assert_holds(recording, units=range(UNITS), trials=range(COUNT), cue_s=0.0):
    wanted = SPIKES[SPIKES["unit"].isin(units) & SPIKES["trial"].isin(trials)]
    known = [
        (list(units).index(u), list(trials).index(n), t - cue_s) for u, n, t in wanted.to_numpy()
    ]
    found = sorted(zip(recording.unit, recording.trial, recording.time_s, strict=True))
    assert np.array(found) == pytest.approx(np.array(known), abs=1e-6)
    assert (recording.units, recording.trials) == (len(units), len(trials))


def write_nwb(trials=TRIALS, observed=None, invalid=(), table="trials", **columns):
    nwb = pynwb.NWBFile("made up", "x", datetime.now(UTC))
    own = nwb.create_time_intervals(table, "the trials")
    extra = [title for title in trials.columns if title not in ("start", "stop")]
    for title in extra:
        own.add_column(title, title)
    own.add_column("licks", "a list in each row", index=True)
    for row in trials.to_dict("records"):
        own.add_row(start_time=row.pop("start"), stop_time=row.pop("stop"), licks=[1.0, 2.0], **row)
    for title in columns:
        nwb.add_unit_column(title, title)
    for unit, train in enumerate(TRAINS):
        spans = {"obs_intervals": observed[unit]} if observed else {}
        nwb.add_unit(spike_times=train, **spans, **{key: own[unit] for key, own in columns.items()})
    for start, stop in invalid:
        nwb.add_invalid_time_interval(start, stop)
    with pynwb.NWBHDF5IO("s.nwb", "w") as file:
        file.write(nwb)
    return "s.nwb"


def write_phy(groups=("good",) * UNITS):
    Path("phy").mkdir()
    by_time = SESSION.sort_values("time")
    np.save("phy/spike_times.npy", np.rint(RATE_HZ * by_time[["time"]]).astype(np.uint64))
    np.save("phy/spike_templates.npy", np.zeros(len(by_time), int))
    np.save("phy/spike_clusters.npy", 10 * by_time["unit"])
    Path("phy/params.py").write_text(f"raise SystemExit\nsample_rate = {RATE_HZ}.\n")
    info = pd.DataFrame({"cluster_id": 10 * np.arange(UNITS), "ch": [7, 7, 3, 9], "group": "noise"})
    info.to_csv("phy/cluster_info.tsv", sep="\t", index=False)
    info[["cluster_id"]].assign(group=groups).to_csv("phy/cluster_group.tsv", sep="\t", index=False)
    return "phy"


def write_nest(suffix, header, end=""):
    Path("nest").mkdir()
    for thread in range(3):  # the last has no spike
        own = SESSION[SESSION["unit"] % 2 == thread]
        rows = "".join(
            f"{unit + 1}\t{1000 * time:.1f}{end}\n" for unit, _, time in own.itertuples(False)
        )
        Path(f"nest/spike_recorder-5-{thread}{suffix}").write_text(header + rows)
    return "nest"


def write_sonata():
    with h5py.File("s.h5", "w") as file:
        for population, name in enumerate(("exc", "inh")):
            own = SESSION[SESSION["unit"] // 2 == population]
            file[f"spikes/{name}/node_ids"] = own["unit"] % 2
            file[f"spikes/{name}/timestamps"] = own["time"] * (1000, 1)[population]
        file["spikes/inh/timestamps"].attrs["units"] = "s"
    return "s.h5"


def neo_trains():
    return [
        neo.SpikeTrain(1000 * train, 40_000, "ms", depth=n % 2) for n, train in enumerate(TRAINS)
    ]


NEST_3 = "# NEST version: 3.6\nsender\ttime_ms\n"
SESSIONS = {
    "table": lambda: SESSION[["unit", "time"]],
    "table with trials' numbers": lambda: SESSION,
    "Plexon": lambda: pd.DataFrame(
        {"Channel": SESSION["unit"] // 2, "Unit": SESSION["unit"] % 2, "Timestamp": SESSION["time"]}
    ),
    "NWB": lambda: write_nwb(TRIALS[:2]),
    "Phy": write_phy,
    "a file of Phy's": lambda: write_phy() + "/params.py",
    "NEST 3": lambda: write_nest(".dat", NEST_3),
    "one thread's file": lambda: write_nest(".dat", NEST_3) + "/spike_recorder-5-1.dat",
    "NEST 2": lambda: write_nest(".gdf", ""),
    "NEST 2, whose rows end in a tab": lambda: write_nest(".gdf", "", "\t"),
    "SONATA": write_sonata,
    "SONATA's CSV": lambda: pd.DataFrame(
        {"timestamps": 1000 * SESSION["time"], "population": "v1", "node_ids": SESSION["unit"]}
    ),
    "a dict": lambda: {"cluster_id": SESSION["unit"], "spike_times": SESSION["time"]},
    "pynapple": lambda: nap.TsGroup({10 * n: nap.Ts(train) for n, train in enumerate(TRAINS)}),
    "Neo": neo_trains,
}


@pytest.mark.parametrize("name", SESSIONS)
def test_a_session_is_cut_by_a_table_of_trials(name):
    source = SESSIONS[name]()
    recording = read(source, trials_table="trials.csv")
    assert_holds(recording)
    assert (recording.first_s, recording.last_s) == (0, 1)
    chosen = read(
        source, trials_table="trials.csv", cue_column="go", select="side=right,delay=..0.5"
    )
    assert_holds(chosen, trials=[1, 3, 5], cue_s=0.25)
    if name not in ("NWB", "table with trials' numbers"):
        with pytest.raises(mae.InputError, match=r"Trials are needed.*--trials-table FILE"):
            read(source)
    if isinstance(source, str):
        assert is_recording(Path(source))


@pytest.mark.parametrize(
    ("trials", "options"),
    [
        (TRIALS, {}),
        ({"onset (ms)": 1000 * TRIALS["start"], "duration": np.ones(COUNT)}, {}),
        (nap.IntervalSet(TRIALS["start"], TRIALS["stop"]), {}),
        (neo.Epoch(TRIALS["start"].to_numpy() * pq.s, np.full(COUNT, 1000) * pq.ms), {}),
        (neo.Event(TRIALS["start"].to_numpy() * pq.s), {"window": "0..1"}),
        (nap.Ts(TRIALS["start"].to_numpy()), {"window": "0..1"}),
        (TRIALS["start"].tolist(), {"window": "0..1"}),
        ("trials.csv", {}),
    ],
)
def test_trials_come_in_any_form(trials, options):
    assert_holds(read((SESSION[["unit", "time"]], trials), **options))


@pytest.mark.parametrize("starts_s", [np.full(COUNT, -0.25), TRIALS["start"]])
def test_each_of_neos_segments_is_a_trial(starts_s):
    block = neo.Block()
    for trial, start_s in enumerate(starts_s):
        block.segments.append(segment := neo.Segment(side=trial % 2))
        for unit in range(UNITS):
            times_s = SPIKES.query(f"unit == {unit} and trial == {trial}")["time"] + start_s
            segment.spiketrains.append(
                neo.SpikeTrain(times_s.to_numpy(), start_s + 1, "s", t_start=start_s)
            )
    cue_s = 0.25 * (starts_s[0] < 0)
    assert_holds(read(block), cue_s=cue_s)
    assert_holds(read(list(block.segments), select="side=1,unit=2..3"), [2, 3], [1, 3, 5, 7], cue_s)


def test_one_segment_is_a_session_with_its_epoch():
    segment = neo.Segment()
    segment.spiketrains.extend(neo_trains())
    segment.epochs.append(
        neo.Epoch(TRIALS["start"].to_numpy() * pq.s, np.ones(COUNT) * pq.s, list("aabbaabb"))
    )
    assert_holds(read(segment, select="label=b,depth=1"), [1, 3], [2, 3, 6, 7])


HALVES = {"unit": SPIKES["unit"] % 2, "trial": SPIKES["trial"] % 4}
TABLES = {
    "other names": SPIKES.set_axis(["Neuron ID", "trial_number", "spike_time (s)"], axis=1),
    "a channel": SPIKES.assign(unit=HALVES["unit"], tetrode=SPIKES["unit"] // 2),
    "an area": SPIKES.assign(unit=HALVES["unit"], region=np.where(SPIKES["unit"] < 2, "A", "B")),
    "channels alone": SPIKES.rename(columns={"unit": "electrode"}),
    "a block": SPIKES.assign(trial=HALVES["trial"], condition=SPIKES["trial"] // 4),
    "a measure of each spike": SPIKES.assign(amplitude=np.arange(len(SPIKES)) / 7),
    "what events have": SPIKES.assign(duration=1, label="right"),
}


@pytest.mark.parametrize("name", TABLES)
def test_no_unit_and_no_trial_is_merged_with_another(name, caplog):
    assert_holds(read(TABLES[name]))
    assert not caplog.text


def test_units_of_one_channel_are_one_source():
    assert read(TABLES["a channel"]).unit_source.tolist() == [0, 0, 1, 1]
    both = TABLES["an area"].assign(channel=np.where(SPIKES["unit"] == 3, "", "1"))
    assert len(set(read(both).unit_source)) == 3
    assert read(write_phy(), trials_table="trials.csv").unit_source.tolist() == [1, 1, 0, 2]


def test_sessions_have_their_own_units_and_trials():
    days = pd.concat([SPIKES.assign(day=1), SPIKES[SPIKES["trial"] < 3].assign(day=2)])
    assert read(days).trials_of_units.tolist() == [8] * 4 + [3] * 4
    assert_holds(read(days, select="day=2"), trials=range(3))
    assert_holds(read(days, select="trial=4..7"), trials=range(4, 8))
    sessions = pd.concat([SESSION.assign(day=1), SESSION.assign(day=2)])
    with pytest.raises(mae.InputError, match="--select day=1"):
        read(sessions, trials_table="trials.csv")
    assert_holds(read(sessions, trials_table="trials.csv", select="day=1"))


@pytest.mark.parametrize(("column", "role"), [("unit", "channel"), ("trial", "block")])
def test_a_column_of_unknown_meaning_is_not_merged_over(cli, column, role):
    size = UNITS // 2 if column == "unit" else COUNT // 2
    SPIKES.assign(**{column: HALVES[column]}, x=SPIKES[column] // size).to_csv("s.csv", index=False)
    option = f"--columns unit,trial,time,{role}"
    assert option in cli("inspect", "s.csv", code=2).err
    found = json.loads(cli("inspect", "s.csv", "--json", *option.split()).out)
    assert (found["units"], found["trials"]) == (UNITS, COUNT)


def test_a_mark_on_single_spikes_gets_a_warning_only(caplog):
    marked = SPIKES.assign(burst=np.arange(len(SPIKES)) % 2)
    assert_holds(read(marked, columns="unit,trial,time,skip"))
    assert not caplog.text
    assert_holds(read(marked))
    assert "'burst' varies within one unit and trial" in caplog.text
    assert read(marked, select="burst=1").time_s.size == len(SPIKES) // 2


def test_a_trial_in_which_the_chosen_units_are_silent_still_counts():
    recording = read(SPIKES.query("unit > 0 or trial > 0"), select="unit=0")
    assert (recording.units, recording.trials, recording.time_s.size) == (1, COUNT, 14)


def test_times_in_other_units_and_from_other_moments():
    assert_holds(read(SPIKES.assign(time=1000 * SPIKES["time"]), columns="unit,trial,time_ms"))
    samples = SPIKES.assign(time=RATE_HZ * SPIKES["time"]).rename(columns={"time": "sample"})
    assert_holds(read(samples, rate_hz=RATE_HZ))
    cued = SESSION.assign(go=TRIALS["go"][SESSION["trial"]].to_numpy())
    assert_holds(read(cued, cue_column="go"), cue_s=0.25)
    assert_holds(
        read(cued.assign(go=cued["go"] * 1000).rename(columns={"go": "go_ms"}), cue_column="go_ms"),
        cue_s=0.25,
    )
    part = read(SPIKES, window="0.2..0.6")
    assert (part.first_s, part.last_s, part.time_s.size) == (0.2, 0.6, 4 * COUNT)


SPARSE = SPIKES.assign(time=40 * SPIKES["time"])
IN_SESSION = SESSION[["unit", "time"]]


@pytest.mark.parametrize(
    ("spikes", "trials", "options", "message"),
    [
        (SPARSE, None, {}, "--time-unit ms, or s"),
        (SPIKES.assign(time=1e4 * SPIKES["time"]), None, {"time_unit": "s"}, "may last 600 s"),
        (SPIKES.rename(columns={"time": "sample"}), None, {}, "give their --rate"),
        (SPIKES, None, {"rate_hz": 1, "time_unit": "s"}, "or else --time-unit"),
        (SPIKES, None, {"columns": "unit,onset,x"}, "'x' is unknown|'onset' is unknown"),
        (SPIKES, None, {"columns": "unit,unit,time"}, "given twice"),
        (SPIKES, None, {"columns": "unit,trial,time,skip"}, "has 3 columns"),
        (SPIKES, None, {"select": "unit=0,time=0.5"}, "leaves no spike"),
        (SPIKES.set_axis(["a", "b", "c"], axis=1), None, {}, "this has a, b, c. Name its columns"),
        (SPIKES.assign(Unit=1), None, {}, "two columns are called 'unit'"),
        (SPIKES[:0], None, {}, "holds no spikes"),
        (SPIKES, TRIALS, {}, "leave out --trials-table"),
        (IN_SESSION, TRIALS[["start"]], {}, r"--window 0\.\.SECONDS; the next begins after 3 s"),
        (IN_SESSION, TRIALS[["go"]], {}, "--cue-column: go"),
        (IN_SESSION, TRIALS, {"cue_column": "x"}, "no column of times called 'x'"),
        (IN_SESSION, TRIALS.assign(start=0), {}, "share their times"),
        (IN_SESSION, TRIALS.assign(start=np.nan), {}, "no trial has a time in 'start'"),
        (IN_SESSION, TRIALS.assign(stop=5000), {}, "must be from 0 to 600"),
        (IN_SESSION, TRIALS[:0], {}, "holds no trials"),
        (IN_SESSION, TRIALS[["start", "stop"]] * 100, {}, "by one clock"),
        (IN_SESSION.assign(time=1000 * SESSION["time"]), TRIALS, {}, "by one clock"),
        (IN_SESSION, TRIALS, {"window": "1.5..2"}, "no spike of the chosen units"),
        (IN_SESSION, TRIALS, {"trials_table": "trials.csv"}, "comes with its trials"),
        (IN_SESSION, None, {"trials_table": "none.csv"}, "none.csv: no such file"),
        (5, None, {}, "clock should be a file's name"),
        (IN_SESSION, 5, {}, "start and stop"),
    ],
)
def test_what_is_refused_says_what_to_do(spikes, trials, options, message):
    with pytest.raises(mae.InputError, match=message):
        recording_in((spikes, trials), Recorded(**options), "clock")


def test_slow_cells_can_be_said_to_be_in_seconds():
    assert read(SPARSE, time_unit="s").last_s == pytest.approx(36.25, abs=0.1)


def test_trials_that_are_short_or_outside_the_session_are_left_out(caplog):
    caplog.set_level("INFO")
    more = pd.DataFrame({"start": [*range(10, 34, 3), 11.5, 35, 38, 41], "stop": 0.0})
    more["stop"] = more["start"] + np.where(more["start"] == 11.5, 0.5, 1)
    assert_holds(read((IN_SESSION, more)))
    assert "1 of 12 trials are left out" in caplog.text
    assert "3 trial(s) lie outside it" in caplog.text


def test_a_spike_is_in_every_trial_that_covers_it(monkeypatch):
    wide = read((IN_SESSION, TRIALS), window="0..4")
    assert wide.time_s.size == len(SPIKES) * 15 // 8
    monkeypatch.setattr(limits, "SPIKES", wide.time_s.size - 1)
    with pytest.raises(mae.InputError, match="the limit"):
        read((IN_SESSION, TRIALS), window="0..4")


def test_a_trial_counts_only_for_the_units_that_were_observed_through_it():
    spans = [[[0.0, 99.0]], [[13.5, 16.5], [16.5, 20.0], [9.0, 11.0]], [[0.0, 1.0]], [[19.0, 99.0]]]
    recording = read(write_nwb(observed=spans))
    assert recording.trials_of_units.tolist() == [8, 3, 5]
    assert recording.trials_of(1).tolist() == [0, 2, 3]
    assert recording.mean_rate_hz == pytest.approx((8 * 2 + 3 * 3 + 5 * 5) / 16)
    spikes, trials = group_counts(recording, np.arange(COUNT) % 2, 2)
    assert (spikes.sum(axis=1) / trials).tolist() == [[2, 3, 5]] * 2
    with pytest.raises(mae.InputError, match="no unit was recorded through a whole trial"):
        read(write_nwb(observed=[[[10.0, 10.5]]] * UNITS))


def test_invalid_times_take_out_the_trials_that_they_touch(caplog):
    assert_holds(read(write_nwb(invalid=[(11.0, 13.0), (16.9, 19.1)])), trials=[0, 1, 4, 5, 6, 7])
    assert "2 trial(s) touch invalid_times" in caplog.text
    with pytest.raises(mae.InputError, match="every trial touches"):
        read(write_nwb(invalid=[(0.0, 99.0)]))


NOISY = {
    "NWB": lambda: (write_nwb(quality=QUALITY), "quality"),
    "Phy": lambda: (write_phy(QUALITY), "group"),
    "table": lambda: (IN_SESSION.assign(KSLabel=np.array(QUALITY)[SESSION["unit"]]), "KSLabel"),
}


@pytest.mark.parametrize("name", NOISY)
def test_noise_is_left_out_unless_it_is_asked_for(name, caplog):
    source, column = NOISY[name]()
    assert_holds(read(source, trials_table="trials.csv"), [0, 2, 3])
    assert "marked as noise" in caplog.text
    assert_holds(read(source, trials_table="trials.csv", select="all"))
    assert_holds(read(source, trials_table="trials.csv", select=f"{column}=good"), [0, 3])
    read(source, trials_table="trials.csv", select="side=left")
    cure = split(caplog.text.rpartition("--select")[2])[0]
    assert_holds(read(source, trials_table="trials.csv", select=cure), trials=[0, 2, 4, 6])


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (lambda: write_nwb(TRIALS[:1], table="epochs"), {}, "only epochs, which spans it. Trials"),
        (lambda: write_nwb(TRIALS.assign(stop=np.nan)), {}, "no trial has a stop time"),
        (write_nwb, {"time_unit": "ms"}, "--time-unit is for a table of spikes, and not for NWB"),
        (write_phy, {"columns": "unit,time"}, "--columns is for a table of spikes"),
        (write_sonata, {"rate_hz": 5}, "--rate is for a table of spikes"),
        (neo_trains, {"encoding": "cp1251"}, "--encoding is for a table of spikes"),
        (lambda: ".", {}, "is a folder, but not Phy's"),
    ],
)
def test_a_message_speaks_of_the_kind_of_file(source, options, message):
    with pytest.raises(mae.InputError, match=re.escape(message)):
        read(source(), **options)


def test_a_phy_folder_that_lacks_something():
    Path(write_phy(), "params.py").unlink()
    with pytest.raises(mae.InputError, match="give it with --rate"):
        read("phy", trials_table="trials.csv")
    assert_holds(read("phy", trials_table="trials.csv", rate_hz=RATE_HZ))
    for values, message in (
        ([1, 2], "differ in length"),
        ([0.5], "whole"),
        ([[1, 2]], "one number"),
    ):
        np.save("phy/spike_clusters.npy", values)
        with pytest.raises(mae.InputError, match=message):
            read("phy", trials_table="trials.csv", rate_hz=RATE_HZ)


def test_sonatas_populations_and_nests_recorders_are_chosen_from():
    assert_holds(read(write_sonata(), trials_table="trials.csv", select="population=inh"), [2, 3])
    Path(write_nest(".dat", NEST_3), "other-6-0.dat").write_text(NEST_3)
    with pytest.raises(mae.InputError, match=r"name one of other-6-0\.dat, spike_recorder-5-0"):
        read("nest", trials_table="trials.csv")


def test_objects_are_a_clock_as_files_are():
    frame, settings = pd.DataFrame(slow_neurons(10)), {"sequence.pattern.notes": 2}
    frame.to_csv("s.csv", index=False)
    one, other = (
        mae.learn(clock=own, settings=settings) for own in ("s.csv", frame.set_index("unit"))
    )
    assert other.config.preset == "recorded"
    assert np.array_equal(one.network.recorded.playback, other.network.recorded.playback)
    mae.save(other, "r.h5")
    assert mae.score(mae.play(mae.load("r.h5"))).gamma_spikes > 0
    with pytest.raises(mae.InputError, match=r"clock ends 2\.\d+ s after its cue"):
        mae.learn(clock=frame)


def test_a_tables_options_go_to_the_clock_unless_the_sequence_is_a_table(cli):
    pd.DataFrame(slow_neurons(10)).to_csv("s.csv", index=False)
    Path("e.csv").write_text("label,onset,duration,unit\na,0,0.5,1\nb,1,0.5,20\n")
    options = ("--clock", "s.csv", "--select", "unit=0..4", "--duration", 1.5, "--out", "r.h5")
    for source, keys in (((), (None, "unit=0..4")), (("e.csv",), ("unit=0..4", None))):
        cli("learn", *source, *options)
        config = mae.load("r.h5").config
        assert (config.sequence.select, config.clock.recorded.select) == keys


def test_the_commands_take_a_pair_of_files_and_a_config_finds_it(cli):
    options = (write_phy(), "--trials-table", "trials.csv", "--select", "side=left", "--json")
    assert json.loads(cli("inspect", *options).out)["trials"] == 4
    assert json.loads(cli("analyze", "speeds", *options).out)["verdict"] == "too few spikes to tell"
    Path("configs").mkdir()
    clock = "clock: {recording: ../phy, recorded: {trials_table: ../trials.csv}}"
    Path("configs/s.yaml").write_text(f"{clock}\nsequence: {{duration_s: 0.6}}")
    before = load_plan(Path("configs/s.yaml"), {}).point(0).digest
    TRIALS.assign(stop=TRIALS["stop"] + 1).to_csv("trials.csv", index=False)
    assert load_plan(Path("configs/s.yaml"), {}).point(0).digest != before
    assert read_spikes(Path("phy"), Recorded(trials_table="trials.csv")).last_s == 2


def test_a_table_of_trials_may_have_titles_above_it_or_none():
    above = "Rat, 7\n1, 2\n3, 4\n5, 6\n"
    Path("trials.csv").write_text(above + TRIALS[["start", "stop"]].to_csv(index=False))
    assert_holds(read(SESSION[["unit", "time"]], trials_table="trials.csv"))
    TRIALS["start"].to_csv("trials.csv", index=False, header=False)
    assert_holds(read(SESSION[["unit", "time"]], trials_table="trials.csv", window="0..1"))


def test_the_window_is_what_nine_trials_in_ten_cover():
    starts = 10.0 * np.arange(22)
    trials = {"start": starts - np.arange(22) / 100, "cue": starts, "duration": 2 + starts / 100}
    spikes = {"unit": np.zeros(22, int), "time": starts + 0.5}
    found = read((spikes, trials), cue_column="cue")
    assert (found.first_s, found.last_s, found.trials) == pytest.approx((-0.02, 2.18, 20))


def sparse(interval_s, last_s):
    """Bursts of three spikes at each end of each trial."""
    burst = interval_s * np.arange(3)
    times = np.concatenate([burst, last_s - burst[::-1]])
    return pd.DataFrame(
        [(u, n, t + u / 1000) for u in range(3) for n in range(3) for t in times],
        columns=["unit", "trial", "time"],
    )


def test_slow_cells_in_long_trials_are_doubted_only_if_they_never_fire_twice_in_a_row():
    assert read(sparse(1.4, 20)).last_s == pytest.approx(20.002)
    assert read(sparse(1.6, 7.9)).trials == read(sparse(1.6, 599), time_unit="s").trials == 3
    for last_s, options in ((8.1, {}), (601, {"time_unit": "s"})):
        with pytest.raises(mae.InputError, match="looks like milliseconds"):
            read(sparse(1.6, last_s), **options)
    shuffled = read(
        sparse(1.4, 20).sample(frac=1, random_state=0).query("time < 2 | time > 19"), time_unit="s"
    )
    assert _usual_interval_s(shuffled) == pytest.approx(10)


def test_a_file_that_cannot_be_glimpsed_is_no_recording():
    Path("s.csv").write_text("unit,trial,time\n1,1,0.5\n")
    assert is_recording(Path("s.csv"))
    assert not is_recording(Path("s.csv"), select="nonsense")
    for name in ("a.h5", "a.csv.gz", "a.xlsx"):
        Path(name).write_bytes(b"\x1f\x8b is not what it seems")
        assert not is_recording(Path(name))


def test_damaged_binary_files():
    Path("a.nwb").write_text("hello")
    with h5py.File("a.h5", "w") as file:
        file["spikes/a/timestamps"], file["spikes/a/node_ids"] = [1.0, 2.0], [1]
    Path(write_phy(), "spike_times.npy").write_text("hello")
    for name, message in (("a.nwb", "not an NWB"), ("a.h5", "differ in length"), ("phy", "NumPy")):
        with pytest.raises(mae.InputError, match=message):
            read(name, trials_table="trials.csv")


@pytest.mark.parametrize("kind", ["NWB", "Phy", "SONATA"])
def test_spikes_are_read_up_to_the_limit(kind, monkeypatch):
    source = SESSIONS[kind]()
    monkeypatch.setattr("mae_cli._util.limits.SPIKES", len(SPIKES))
    assert_holds(read(source, trials_table="trials.csv"))
    monkeypatch.setattr("mae_cli._util.limits.SPIKES", len(SPIKES) - 1)
    with pytest.raises(mae.InputError, match=f"more than {len(SPIKES) - 1} spikes"):
        read(source, trials_table="trials.csv")


def test_nests_steps_need_their_rate_and_lose_their_offsets():
    steps = np.ceil(SESSION["time"] * 100 - 1e-6).astype(int)
    offsets_ms = 10 * steps - 1000 * SESSION["time"]
    table = pd.DataFrame({"sender": SESSION["unit"], "time_step": steps, "time_offset": offsets_ms})
    assert_holds(read(table, trials_table="trials.csv", rate_hz=100))
    with pytest.raises(mae.InputError, match="give their --rate"):
        read(table, trials_table="trials.csv")


@pytest.mark.parametrize(
    ("stem", "header"), [("rat3-2023-05", True), ("rat3-2023-05", False), ("rat-3", True)]
)
def test_files_that_are_numbered_by_day_are_not_threads(stem, header):
    for day in (11, 12):
        SESSION[["unit", "time"]].to_csv(f"{stem}-{day}.dat", sep="\t", index=False, header=header)
    assert_holds(read(f"{stem}-11.dat", trials_table="trials.csv", columns="unit,time"))


def test_phys_older_groups_mark_noise_unless_newer_ones_differ(caplog):
    folder = Path(write_phy())
    older = pd.DataFrame({"cluster_id": 10 * np.arange(UNITS), "group": QUALITY})
    older.to_csv(folder / "cluster_groups.csv", sep="\t", index=False)
    assert_holds(read("phy", trials_table="trials.csv"))
    for newer in list(folder.glob("*.tsv")):
        newer.unlink()
    assert_holds(read("phy", trials_table="trials.csv"), units=[0, 2, 3])
    assert "noise" in caplog.text
