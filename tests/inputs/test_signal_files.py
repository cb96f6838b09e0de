"""Signals as instruments export them."""

import gzip
import json
import re
from pathlib import Path

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util import limits
from mae_cli.inputs.signals.channels import envelope, followed_share
from tests.helpers.systems import split

pytestmark = pytest.mark.usefixtures("messages")
A, B = np.arange(6.0) ** 2, 10 - np.arange(6.0)


@pytest.fixture
def read(read_signals):
    return read_signals


def rows(form, separator=","):
    """`form` gives the cells of sample n, which are 0.02 s apart and have the values a and b."""
    return "".join(separator.join(map(str, form(n, A[n], B[n]))) + "\n" for n in range(6))


def timed(n, a, b):
    return n / 50, a, b


EXPORTS = {
    "OpenSim": ("Coordinates\nnRows=6\nendheader\ntime\ta\tb\n" + rows(timed, "\t"), "a b"),
    "TRC": (
        "PathFileType\t4\t(X/Y/Z)\nDataRate\tCameraRate\tUnits\n50\t50\tmm\nFrame#\tTime\tTOE\t\n"
        "\t\tX1\tY1\n\n" + rows(lambda n, a, b: (n + 1, n / 50, a, b), "\t"),
        "TOE_X1 TOE_Y1",
    ),
    "Vicon devices": (
        "Devices\n50\n,,EMG - Voltage,\nFrame,Sub Frame,a,b\n,,V,V\n"
        + rows(lambda n, a, b: (7 + n // 3, n % 3, a, b)),
        "a b",
    ),
    "Vicon markers": (
        "\nTrajectories\n50\n,,S:L,S:R\nFrame,Sub Frame,X,X\n,,mm,mm\n"
        + rows(lambda n, a, b: (7 + n, 0, a, b, "")),
        "S:L_X S:R_X",
    ),
    "LabChart": (
        "Interval=\t20 ms\nChannelTitle=\ta\tb\nRange=\t10 V\t2 V\n" + rows(timed, "\t"),
        "a b",
    ),
    "BIOPAC": ("20 msec/sample\nsec\ta\tb\n\t6\t6\n" + rows(timed, "\t"), "a b"),
    "a stated rate": ("%Sample Rate = 0.05 kHz\nIndex,a,b\n" + rows(lambda *own: own), "a b"),
    "a rate that tells ms": ("fs: 50\ntime,a,b\n" + rows(lambda n, a, b: (20 * n, a, b)), "a b"),
    "a time for each": ("X[s],a,X[s],b\n" + rows(lambda n, a, b: (n / 50, a, n / 50, b)), "a b"),
    "time last": ("a,b,Elapsed Time (secs)\n" + rows(lambda n, a, b: (a, b, n / 50)), "a b"),
    "device time": ("a,device_time,b\n" + rows(lambda n, a, b: (a, n / 50, b)), "a b"),
    "minutes": ("Time (min),a,b\n" + rows(lambda n, a, b: (n / 3000, a, b)), "a b"),
    "frames, text and a dead channel": (
        "Frame,time,a,phase,c,b\n" + rows(lambda n, a, b: (n, n / 50, a, "reach", "nan", b)),
        "a b",
    ),
    "a second clock": (
        "time,a,timestamp,b\n" + rows(lambda n, a, b: (n / 50, a, 1.7e9 + n, b)),
        "a b",
    ),
    "1970, in ms": ("timestamp,a,b\n" + rows(lambda n, a, b: (17 * 10**11 + 20 * n, a, b)), "a b"),
    "1970, in ns": (
        "time,a,b\n" + rows(lambda n, a, b: (17 * 10**17 + 2 * 10**7 * n, a, b)),
        "a b",
    ),
    "ISO": (
        "time,a,b\n" + rows(lambda n, a, b: (f"2024-03-01T23:59:59.{20 * n:03}Z", a, b)),
        "a b",
    ),
    "a local date": (
        "Date,Time,a,b\n"
        + rows(lambda n, a, b: ("1/3/2024", f"1/3/24 12:00:00.{20 * n:03} AM", a, b)),
        "a b",
    ),
    "midnight": (
        "time,a,b\n"
        + rows(
            lambda n, a, b: (
                f"23:59:59.{960 + 20 * n}" if n < 2 else f"0:00:00.{20 * n - 40:03}",
                a,
                b,
            )
        ),
        "a b",
    ),
    "packets": ("time,a,b\n" + rows(lambda n, a, b: (n // 2 / 25, a, b)), "a b"),
    "numbers as titles": ("time,1,2\n" + rows(timed), "1 2"),
    "a signal with a unit of time": ("time,a,RR (ms)\n" + rows(timed), "a RR_(ms)"),
    "a temperature": ("time,a,T\n" + rows(timed), "a T"),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_read_as_it_came(read, name):
    content, channels = EXPORTS[name]
    signals = read(content)
    assert [own.replace(" ", "_") for own in signals.channels] == channels.split()
    assert signals.times_s == pytest.approx(np.arange(6) / 50)
    assert signals.values.T.tolist() == [A.tolist(), B.tolist()]


DEEPLABCUT = "scorer,n,n,n,n\nbodyparts,nose,nose,paw,paw\ncoords,x,likelihood,x,likelihood\n"
DOUBTS = {  # each with the option that its message must name
    "frames": ("frame,a,b\n" + rows(lambda *own: own), "--rate 50"),
    "DeepLabCut": (DEEPLABCUT + rows(lambda n, a, b: (n, a, 0.9, b, 1)), "--rate 50"),
    "no times": ("b,a\n" + rows(lambda n, a, b: (b, a)), "--rate 50 --channels a,b"),
    "no header": (rows(timed), "--columns time,signal1,signal2"),
    "an unknown title": ("Zeit,a,b\n" + rows(timed), "--columns time,a,b"),
    "ms": ("time,a,b\n" + rows(lambda n, a, b: (20 * n, a, b)), "--time-unit ms"),
    "uneven repeats": ("time,a,b\n" + rows(lambda n, a, b: (0.01 * (n == 5), a, b)), "--rate 50"),
    "trials": (
        "trial,time,a,b\n" + rows(lambda *own: (1, *timed(*own))) + "2,0,0,0\n2,0.1,0,0\n",
        "--select trial=1",
    ),
    "a long table": (
        "time,a,b,side\n" + rows(lambda *own: (*timed(*own), f"L\n{own[0] / 50},0,0,R")),
        "--select side=L",
    ),
    "a long table of numbers": (
        "time,a,b,id\n" + rows(lambda *own: (*timed(*own), f"1\n{own[0] / 50},0,0,2")),
        "--select id=1",
    ),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_a_doubt_names_the_option_that_settles_it(cli, name):
    content, options = DOUBTS[name]
    Path("t.csv").write_text(content)
    named = options.split()[0] if "--rate" in options else options
    assert named in cli("inspect", "t.csv", "--signals", code=2).err
    cli("inspect", "t.csv", "--signals", *split(options), "--out", "read.csv")
    found = np.loadtxt("read.csv", delimiter=",", skiprows=1)
    assert found == pytest.approx(np.column_stack([np.arange(6) / 50, A, B]))


@pytest.mark.parametrize(
    ("step", "count", "said"),
    [
        (0.25, 401, "in doubt"),
        (0.1, 1001, "in doubt"),
        (0.25, 399, ""),
        (0.02, 5001, "read as seconds"),
        (0.01, 10_001, ""),
    ],
)
def test_long_and_slow_suggests_milliseconds(cli, step, count, said):
    Path("t.csv").write_text("time,a\n" + "".join(f"{step * n:.2f},{n}\n" for n in range(count)))
    message = cli("inspect", "t.csv", "--signals", code=2 * (said == "in doubt")).err
    assert said in message and bool(message) == bool(said)


def test_a_late_start_is_kept_unless_it_is_a_wall_clocks(read):
    assert read("time,a\n1.5,0\n1.6,1\n").times_s.tolist() == [1.5, 1.6]
    late = "time,a\n5000,0\n5000.1,1\n5000.2,2\n"
    assert read(late).times_s.tolist() == [0, 0.1, 0.2]
    for start_s in (0.05, 5000.05):
        assert read(late, start_s=start_s).values.ravel().tolist() == [1, 2]


def test_a_dropped_frame_leaves_its_time_and_a_rate_overrules_times(read):
    assert read("frame,a\n10,0\n11,1\n14,2\n", rate_hz=10).times_s.tolist() == [0, 0.1, 0.4]
    assert read("time,a\n9,0\n3,1\n", rate_hz=10).times_s.tolist() == [0, 0.1]


def test_sensors_of_different_rates_keep_their_own_times(read):
    content = "X[s],fast,X[s],slow\n0,0,0,0\n0.01,1,0.02,4\n0.02,2,0.04,0\n0.03,3,,\n"
    signals = read(content)
    assert signals.times_s.tolist() == [0, 0.01, 0.02, 0.03, 0.04]
    assert np.nan_to_num(signals.values.T, nan=9) == pytest.approx(
        np.array([[0, 1, 2, 3, 9], [0, 2, 4, 2, 0]])
    )


def test_channels_are_chosen_by_name_or_pattern_and_columns_by_place(read):
    content = "time,knee_l,Knee_r,hip[x]\n0,1,2,3\n0.1,2,3,4\n"
    assert read(content, channels="hip[x], knee*").channels == ("hip[x]", "knee_l", "Knee_r")
    assert read(content, columns="time,skip,right").channels == ("right", "hip[x]")
    content = DEEPLABCUT + rows(lambda n, a, b: (n, a, 0.9, b, 1))
    assert read(content, rate_hz=30).channels == ("nose x", "paw x")
    assert read(content, rate_hz=30, channels="paw*").channels == ("paw x", "paw likelihood")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("time,a\n0,1\n0.1,2\n", {"channels": "b"}, "no channel 'b'; it has a"),
        ("time,a\n0,1\n0.1,2\n", {"columns": "time,a,b"}, "has 2 columns, but --columns names 3"),
        ("time,a\n0,1\n0.1,2\n", {"start_s": 5}, "they lie from 0 to 0.1 s"),
        ("time,a\n0,1\n0.1,2\n", {"rate_hz": 5, "time_unit": "s"}, "not for a rate"),
        ("time,a\n0,1\n0.1,2\n", {"select": "x=1"}, "no column 'x'"),
        ("time,a\n-1,1\n-0.9,2\n", {}, "give --start=-1"),
        ("time,a\n0,1\n,2\n0.2,1\n", {}, "line 3: a has a value, but no time"),
        ("time,a\n0,1\n0.1,1e200\n", {}, "line 3: a is too large"),
        ("time,a\n0,1 000\n0.1,2 000\n", {}, "line 2: a is '1 000'"),
        ("time,a,b\n0,1,\n0.1,2,\n", {"channels": "b"}, "'b' has fewer than two values"),
        ("time,a\n0,x\n0.1,y\n", {}, "holds no signal"),
        ("time,a\n", {}, "holds no samples"),
        ("time,a\n0:00:01,1\n0:0x,2\n", {}, "line 3: time is '0:0x'"),
        ("time,a\n0:00:01,1\n0:00:02,2\n", {"time_unit": "ms"}, "not for times of the form"),
    ],
)
def test_what_cannot_be_read(read, content, options, message):
    with pytest.raises(mae.InputError, match=re.escape(message)):
        read(content, **options)


def test_what_is_left_out_or_changed_is_named(read, caplog):
    read(EXPORTS["frames, text and a dead channel"][0])
    assert "not taken as signals: phase" in caplog.text
    assert "having no values: c" in caplog.text
    read(EXPORTS["packets"][0])
    assert "spaced evenly, at 50 a second" in caplog.text
    read("time,a\n0,1\n0.01,\n0.02,1\n")
    assert "1 value(s) are missing" in caplog.text


def test_a_vicon_export_has_sections(read, caplog):
    both = EXPORTS["Vicon devices"][0] + EXPORTS["Vicon markers"][0].replace("50", "25")
    assert read(both).channels == ("a", "b")
    assert "--select section=NAME" in caplog.text
    assert read(both, select="section=Trajectories").times_s[-1] == 0.2
    with pytest.raises(mae.InputError, match="no section 'Joints', but Devices, Trajectories"):
        read(both, select="section=Joints")
    with pytest.raises(mae.InputError, match="line 23: S:R X is 'x'"):
        read(both.replace("25.0,5.0,\n", "25.0,x,\n"), select="section=Trajectories")


def test_bids_physiology_inherits_its_sidecar(read):
    Path("sub-01/func").mkdir(parents=True)
    name, content = "sub-01/func/sub-01_task-a_physio.tsv.gz", gzip.compress(b"1\t2\n3\t4\n5\t6\n")
    stated = {"SamplingFrequency": 10, "StartTime": 0, "Columns": ["cardiac", "breath"]}
    Path("task-a_physio.json").write_text(json.dumps(stated))
    Path("task-b_physio.json").write_text('{"SamplingFrequency": 1}')
    with pytest.raises(mae.InputError, match="has no header"):
        read(content, name)
    Path("dataset_description.json").touch()
    signals = read(content, name)
    assert (signals.channels, signals.times_s.tolist()) == (("cardiac", "breath"), [0, 0.1, 0.2])
    nearer = Path("sub-01/sub-01_physio.json")
    nearer.write_text('{"SamplingFrequency": 20}')
    assert read(content, name).times_s[-1] == 0.1
    with pytest.raises(mae.InputError, match="give --signals"):
        mae.read_events(name)
    for text, message in (('{"Columns": 3}', "must give Columns"), ("[1]", "not a JSON sidecar")):
        nearer.write_text(text)
        with pytest.raises(mae.InputError, match=message):
            read(content, name)


@pytest.mark.parametrize("name", ["t.c3d", "t.edf"])
def test_a_binary_file_that_is_something_else(read, name):
    with pytest.raises(mae.InputError, match="file that can be read"):
        read("hello" * 200, name)


@pytest.mark.parametrize("hz", [2, 8, 20, 80])
def test_the_share_that_is_followed_is_that_of_three_running_means(hz):
    times_s = np.arange(40_000) / 4000
    kept = np.sinc(0.03 * hz) ** 3
    found = followed_share(times_s, 7 + np.sin(2 * np.pi * hz * times_s))
    assert found == pytest.approx(1 - (1 - kept) ** 2, abs=0.02)
    assert followed_share(times_s, np.ones(times_s.size)) == 1


def test_raw_emg_is_warned_of_and_its_envelope_replays(cli):
    times_s = np.arange(3000) / 2000
    amplitude = 1.1 + np.sin(2 * np.pi * times_s)
    raw = 50 + amplitude * np.random.default_rng(0).normal(size=times_s.size)
    assert envelope(times_s, raw)[200:-200] == pytest.approx(0.798 * amplitude[200:-200], abs=0.25)
    table = np.column_stack([times_s, raw, amplitude])
    np.savetxt("t.csv", table, delimiter=",", header="time,emg,slow", comments="")
    assert "as raw EMG is: emg. To learn" in cli("inspect", "t.csv", "--signals").err
    result = cli("mimic", "t.csv", "--signals", "--envelope", "--channels", "emg", "--json")
    assert "faster than" not in result.err
    assert json.loads(result.out)["r2"] > 0.9


def test_a_first_row_with_no_time_is_not_dropped_in_silence(read, caplog):
    assert read("time,a\n,5\n0,1\n0.1,2\n").values.ravel().tolist() == [1, 2]
    assert "line 2: left out, as it has no time" in caplog.text
    with pytest.raises(mae.InputError, match="line 2: time is '#DIV/0!'"):
        read("time,a\n#DIV/0!,5\n0,1\n0.1,2\n")


def test_a_table_that_is_too_wide_is_refused_unread(read, monkeypatch):
    monkeypatch.setattr(limits, "LABELS", 2)
    assert read("time,frame,a,b\n0,1,2,3\n0.1,2,3,4\n").channels == ("a", "b")
    wide = "time,a,b,c\n0,1,2,3\n0.1,2,3,4\n"
    with pytest.raises(mae.InputError, match="more than 2 signals"):
        read(wide + "0.2,1,2,3,too,many\n")
    assert read(wide, channels="c").channels == ("c",)


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_times_since_1970_in_any_unit(read, per_second):
    text = "time,a\n" + "".join(f"{(1_700_000_000 + n) * per_second},{n}\n" for n in range(3))
    assert read(text).times_s.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("times", "step_s"),
    [
        (("23:59:59.5", "00:00:00.0", "00:00:00.5"), 0.5),
        (("1/2/2024 11:59:59 AM", "1/2/2024 12:00:00 PM", "1/2/2024 12:00:01 PM"), 1),
        (("1/2/2024 12:59:59 PM", "1/2/2024 1:00:00 PM", "1/2/2024 1:00:01 PM"), 1),
        (("1/2/2024 11:59:58 pm", "2/2/2024 12:00:00 am", "2/2/2024 12:00:02 am"), 2),
        (("1.2.2024 00:00:01", "1.2.2024 00:00:02", "1.2.2024 00:00:03"), 1),
        (("2024-03-31T01:59:59+01:00", "2024-03-31T03:00:00+02:00", "2024-03-31T01:00:01"), 1),
    ],
)
def test_wall_clocks(read, times, step_s):
    text = "time,a\n" + "".join(f"{time},{n}\n" for n, time in enumerate(times))
    assert read(text).times_s.tolist() == [0, step_s, 2 * step_s]


def test_a_first_time_is_kept_up_to_ten_minutes(read):
    assert read("time,a\n600,0\n600.25,1\n").times_s.tolist() == [600, 600.25]
    late = "time,a\n601,0\n601.25,1\n601.5,2\n"
    assert read(late).times_s.tolist() == [0, 0.25, 0.5]
    assert read(late, start_s=601.25).values.ravel().tolist() == [1, 2]
    assert read(late, start_s=0.25).values.ravel().tolist() == [1, 2]


def test_packets_are_spaced_evenly_though_the_first_is_a_part(read, caplog):
    times = [0.1] * 2 + [0.2] * 4 + [0.3] * 4 + [0.4] * 4
    found = read("time,a\n" + "".join(f"{time},{n}\n" for n, time in enumerate(times)))
    assert found.times_s == pytest.approx(0.1 + np.arange(14) / 40)
    assert "at 40 a second" in caplog.text


def test_a_time_that_falls_is_shown_beside_the_one_before(read):
    with pytest.raises(mae.InputError, match=r"line 5: time goes from 0\.3 to 0\.15, .* Sort"):
        read("time,a\n0.1,1\n0.2,2\n0.3,3\n0.15,4\n0.4,5\n")


@pytest.mark.parametrize(
    ("line", "hz"),
    [
        ("Sample Rate = 2.5 kHz", 2500),
        ("Interval= 4 ms", 250),
        ("0.5 s/sample", 2),
        ("fps: 30", 30),
    ],
)
def test_a_stated_rate(read, line, hz):
    assert read(f"# {line}\na,b\n5,1\n3,2\n4,9\n").times_s == pytest.approx(np.arange(3) / hz)


def test_the_envelope_of_a_fast_wave_on_a_slope_is_its_mean_distance():
    times_s = np.arange(4000) / 4000
    found = envelope(times_s, 100 * times_s + 3 * np.sin(2 * np.pi * 200 * times_s + 0.15))
    assert found[1200:-1200] == pytest.approx(np.full(1600, 6 / np.pi), rel=0.01)


def test_a_rising_measure_of_time_is_a_signal_and_a_second_clock_is_told(read, caplog):
    stance = [0.61, 0.62, 0.66, 0.67, 0.75, 0.76]
    body = rows(lambda n, a, b: (n, stance[n], a, 1000 * n))
    found = read("time (s),stance time,a,device time\n" + body)
    assert found.channels == ("stance time", "a")
    assert found.values[:, 0].tolist() == stance and found.times_s.tolist() == list(range(6))
    assert "taken for further times, and not as signals: device time" in caplog.text


@pytest.mark.parametrize(
    ("stated_s", "start_s", "first", "first_s"),
    [(-0.04, 0, 2, 0), (-0.04, -0.04, 0, 0), (-0.04, 0.02, 3, 0), (1.5, 0, 0, 1.5), (0, 0, 0, 0)],
)
def test_bids_start_time_places_the_first_sample(read, caplog, stated_s, start_s, first, first_s):
    sidecar = {"Columns": ["a", "b"], "SamplingFrequency": 50, "StartTime": stated_s}
    Path("sub-1_physio.json").write_text(json.dumps(sidecar))
    content = gzip.compress(rows(lambda n, a, b: (a, b), "\t").encode())
    found = read(content, "sub-1_physio.tsv.gz", start_s=start_s)
    assert found.values[:, 0].tolist() == A[first:].tolist()
    assert found.times_s[0] == pytest.approx(first_s)
    assert ("that part is left out" in caplog.text) == (first == 2)
