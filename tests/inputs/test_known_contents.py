"""Files are made from known contents, in the many habits of real ones, and must give those back."""

import random
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.config.circuit import Recorded
from mae_cli.config.protocol import Source
from mae_cli.inputs.sources import read_source
from mae_cli.inputs.spikes.reading import read_spikes
from tests.inputs.test_midi import riff, smf

FILES = 200
PER_SECOND = {"": 1, " (s)": 1, " (ms)": 1000, "_ms": 1000, " [us]": 1e6}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(rng, name, header, rows, units=None):
    """With a title, a remark, a second header or a total here and there."""
    separator, quote = rng.choice(",,,;\t\t|"), rng.choice(["", "", "", '"'])
    point = "," if separator == ";" and rng.random() < 0.5 else "."

    def text(cell):
        return cell if isinstance(cell, str) else f"{cell:.15g}".replace(".", point)

    rows = list(rows)
    if len(rows) > 5 and rng.random() < 0.1:
        rows.append(["Total", *[""] * (len(header) - 2), 99])
    for aside in (["# a remark"], header, [""] * len(header)):
        if rng.random() < 0.1:
            rows.insert(rng.randrange(1, 3), aside)
    title = rng.choice([[]] * 6 + [[["Study of walking"]], [["# made by hand"], [""]]])
    rows = [*title, header, *([units] if units else []), *rows]
    lines = (separator.join(f"{quote}{text(cell)}{quote}" for cell in row) for row in rows)
    Path(name).write_text(rng.choice(["\n", "\r\n"]).join(lines) + rng.choice(["", "\n", "\n\n"]))
    return name


def read_or_doubt(read, name):
    """None if the file is refused since `1,500` may be one and a half."""
    try:
        return read()
    except mae.InputError as error:
        assert str(error).startswith(name) and "decimals or thousands" in str(error)
        return None


def events(rng):
    count, gap, lasting = (
        rng.choice([3, 5, 9]),
        rng.choice([0.1, 0.25, 2, 19.5]),
        rng.uniform(0.05, 3),
    )
    keys, levels = (np.array(rng.sample(range(*span), count)) for span in ((40, 90), (2, 127)))
    onsets, durations = gap * np.arange(count), np.round(lasting * (1 + keys / 100), 2)
    words = [f"{rng.choice(['la', 'go on', 'é'])}{key}" for key in keys]
    label, names, labels = rng.choice(
        [
            ("label", words, words),
            ("Trial type", words, words),
            ("midi", keys, keys),
            ("pitch", keys, keys),
            ("Frequency (Hz)", np.round(440 * 2 ** ((keys - 69) / 12), 1), keys),
        ]
    )
    start_unit, length_unit = rng.choice(list(PER_SECOND)), rng.choice(list(PER_SECOND))
    if not start_unit or not length_unit:
        start_unit = length_unit = ""
    length = rng.choice(["duration", "dur", "end", "stop"])
    lengths = durations + onsets * (length in ("end", "stop"))
    columns = {
        label: names,
        rng.choice(["onset", "Start", "begin time"]) + start_unit: onsets * PER_SECOND[start_unit],
        length + length_unit: lengths * PER_SECOND[length_unit],
    }
    loudness = rng.choice(
        [{}, {"velocity": levels}, {"velocity": levels / 127}, {"level": levels / 127}]
    )
    columns = rng.sample(list((columns | loudness).items()), 3 + len(loudness))
    header, cells = zip(*columns, strict=True)
    name = write(rng, "t.csv", header, rng.sample(list(zip(*cells, strict=True)), count))
    if (found := read_or_doubt(lambda: mae.read_events(name), name)) is None:
        return False
    assert [event.label for event in found] == list(map(str, labels))
    known = np.transpose([onsets, durations, levels / 127 if loudness else np.ones(count)])
    assert np.array([astuple(event)[1:] for event in found]) == pytest.approx(known)
    return True


def signals(rng):
    count, step = rng.choice([5, 20, 40]), rng.choice([0.001, 0.01, 0.25, 1])
    ramp, flags = np.arange(count), {}
    times = step * ramp
    title, written, unit = rng.choice(
        [
            ("time (s)", times, None),
            ("Time (ms)", 1000 * times, None),
            ("time", 1000 * times, "ms"),
            ("Zeit [ms]", 1000 * times, None),
            ("timestamp", 1.7e12 + 1000 * times, None),
            ("time", [f"10:15:{time:06.3f}" for time in times], None),
            ("date", [f"2024-05-01T09:15:{time:06.3f}" for time in times], None),
            ("frame", ramp + 7, None),
        ]
    )
    if title == "frame":
        flags["rate_hz"] = 1 / step
    choices = {
        "knee": np.sin(ramp).round(2),
        "emg (mV)": ramp / 4,
        "RR (ms)": 620 + 14 * ramp / 4,  # it rises, and has a unit of time
        "stance time": 0.5 + ramp % 2 / 4,
        "t": 36 + ramp % 3 / 2,
    }
    known = dict(rng.sample(list(choices.items()), 3))
    rows = zip(written, *known.values(), strict=True)
    name = write(rng, "t.csv", [title, *known], rows, unit and [unit, "mV", "mV", "mV"])
    source = Source(file=name, signals=True, **flags)
    if (found := read_or_doubt(lambda: read_source(source, 0).signals, name)) is None:
        return False
    assert found.channels == tuple(known)
    assert found.times_s == pytest.approx(times, abs=1e-6)
    assert found.values == pytest.approx(np.transpose(list(known.values())))
    return True


def spikes(rng):
    """Units are numbered afresh on each channel, if there is one."""
    units, trials, unit = rng.choice([2, 4]), rng.choice([4, 7]), rng.choice(list(PER_SECOND))
    known = [(u, t, round(rng.uniform(0.01, 1.49), 4)) for u, t, _ in np.ndindex(units, trials, 4)]
    cell, trial, time = np.transpose(rng.sample(known, len(known)))
    columns = rng.choice([{"unit": cell + 3}, {"channel": cell // 2, "Cluster ID": cell % 2}])
    settings, form = (
        {"window": "0..1.5"},
        rng.choice(["from the cue", "cue column", "trials table"]),
    )
    if form != "from the cue":
        time = time + 10 * trial
    if form == "trials table":
        rows = [(10 * n, 10 * n + 1.5) for n in range(trials)]
        settings = {"trials_table": write(rng, "trials.csv", ["start", "stop"], rows)}
    else:
        columns["trial"] = trial + 1
    if form == "cue column":
        columns["go"], settings["cue_column"] = 10 * trial * PER_SECOND[unit], "go"
    columns[rng.choice(["time", "spike time"]) + unit] = time * PER_SECOND[unit]
    name = write(rng, f"{rng.random()}.csv", list(columns), zip(*columns.values(), strict=True))
    if (
        found := read_or_doubt(lambda: read_spikes(Path(name), Recorded(**settings)), name)
    ) is None:
        return False
    assert (found.units, found.trials, found.first_s, found.last_s) == (units, trials, 0, 1.5)
    read = sorted(zip(found.unit, found.trial, found.time_s, strict=True))
    assert np.array(read) == pytest.approx(np.array(sorted(known)))
    return True


def variable_length(ticks):
    return f"{0x80 | ticks >> 7:02x} {ticks & 0x7F:02x}" if ticks > 127 else f"{ticks:02x}"


def midi(rng):
    """The tempo changes between notes, and other messages lie among them."""
    division, beat_s, now_s = rng.choice([96, 257, 480]), 0.5, 0.0
    known, track, status = [], [], None
    for _ in range(rng.choice([1, 4, 9])):
        if rng.random() < 0.3:
            microseconds = rng.randrange(200_000, 900_000)
            beat_s, status = microseconds / 1e6, None
            track.append(f"00 ff 51 03 {microseconds:06x}")
        if rng.random() < 0.4:
            status = None
            track.append(
                "00 " + rng.choice(["c0 05", "e0 00 40", "b0 07 64", "f0 02 01 f7", "ff 01 00"])
            )
        rest, length = rng.randrange(300), rng.randrange(1, 900)
        key, velocity, on = rng.randrange(128), rng.randrange(1, 128), rng.choice(["90", "9f"])
        onset_s, duration_s = now_s + rest / division * beat_s, length / division * beat_s
        known.append((key, onset_s, duration_s, velocity / 127))
        track.append(
            f"{variable_length(rest)} {'' if status == on else on} {key:02x} {velocity:02x}"
        )
        off = rng.choice(["", on, f"8{on[1]}"])  # with no status of its own, it keeps the last
        track.append(f"{variable_length(length)} {off} {key:02x} 00")
        now_s, status = onset_s + duration_s, off or on
    data = smf(" ".join(track), kind=rng.choice([0, 1]), division=division)
    Path("t.mid").write_bytes(riff(data) if rng.random() < 0.15 else data)
    found = np.array([astuple(event) for event in mae.read_events("t.mid")], float)
    assert found == pytest.approx(np.array(known), abs=1e-6)
    return True


@pytest.mark.parametrize("check", [events, signals, spikes, midi])
def test_a_file_gives_back_what_it_was_made_from(check):
    read = 0
    for seed in range(FILES):
        print("seed", seed)
        read += check(random.Random(seed))
    assert read > 0.95 * FILES
