"""C3D files, from two libraries and from the specification."""

import c3d
import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util import limits
from tests.helpers.c3d_bytes import c3d_bytes

NO_ANALOGS = (0, 0)


def contents(frames=30, markers=2, analogs=(2, 3)):
    """Whole numbers that are never 0, so that padding cannot pass for them."""
    rng = np.random.default_rng(frames)
    points = rng.integers(1, 900, (frames, markers, 4)).astype(float)
    return points, rng.integers(1, 900, (frames, *analogs)).astype(float)


def positions(points):
    return points[:, :, :3].reshape(len(points), -1)


def write_c3d(frames=20):
    writer = c3d.Writer(point_rate=50, analog_rate=100)
    for n in range(frames):
        points = np.array([[n, 2 * n, 3 * n, -1 if n == 10 else 0, 0]], np.float32)
        frame = np.empty((1, 2), object)
        frame[0, 0], frame[0, 1] = points, np.array([[2 * n, 2 * n + 1]], np.float32)
        writer.add_frames(frame)
    writer.set_point_labels(["TOE"])
    writer.set_analog_labels(["force"])
    with open("t.c3d", "wb") as file:
        writer.write(file)


@pytest.mark.filterwarnings("ignore")
def test_c3d_gives_markers_and_analog_channels(read_signals):
    write_c3d()
    whole = read_signals(None, "t.c3d")
    assert whole.channels == ("TOE X", "TOE Y", "TOE Z", "force")
    assert whole.times_s == pytest.approx(np.arange(40) / 100)
    assert whole.values[5] == pytest.approx([2.5, 5, 7.5, 5])
    assert np.isnan(whole.values[20]).tolist() == [True, True, True, False]
    part = read_signals(None, "t.c3d", channels="TOE Z", start_s=0.05, duration_s=0.06)
    assert part.values.ravel().tolist() == [9, 12, 15]
    assert part.times_s == pytest.approx([0.01, 0.03, 0.05])


@pytest.mark.parametrize("seed", range(12))
def test_what_ezc3d_writes_is_read_back(read_signals, seed):
    ezc3d = pytest.importorskip("ezc3d")  # it has no wheel for Linux on ARM
    rng = np.random.default_rng(seed)
    markers, channels = rng.choice([1, 7, 260]), rng.choice([0, 3, 270][: 3 if seed % 2 else 2])
    markers = min(markers, 7) if channels > 255 else markers
    frames, samples, rate = rng.integers(3, 40), rng.integers(1, 6), rng.choice([25, 59.94, 250])
    points = rng.normal(0, 500, (4, markers, frames))
    analogs = rng.normal(0, 5, (1, channels, frames * samples))
    file = ezc3d.c3d()
    for group, count, hz in (("POINT", markers, rate), ("ANALOG", channels, rate * samples)):
        stems = rng.choice(["heel", "Fx", "sub:L ASI"], count)
        file["parameters"][group]["RATE"]["value"] = [hz]
        labels = [f"{stem}{group[0]}{n}" for n, stem in enumerate(stems)]
        file["parameters"][group]["LABELS"]["value"] = labels
    first_label = file["parameters"]["POINT"]["LABELS"]["value"][0]
    file["data"]["points"], file["data"]["analogs"] = points, analogs
    file.write("t.c3d")
    found = read_signals(None, "t.c3d")
    step = samples if channels else 1
    assert len(found.channels) == 3 * markers + channels
    assert found.channels[0] == f"{first_label} X"
    assert found.times_s == pytest.approx(np.arange(frames * step) / (rate * step))
    expected = points[:3].transpose(2, 1, 0).reshape(frames, -1)
    assert found.values[::step, : 3 * markers] == pytest.approx(expected, abs=0.01)
    if channels:
        assert found.values[:, 3 * markers :] == pytest.approx(analogs[0].T, abs=1e-4)


@pytest.mark.parametrize("processor", ["Intel", "DEC", "MIPS"])
@pytest.mark.parametrize("scale", [-1.0, 0.25])
def test_each_processor_and_kind_of_word(read_signals, processor, scale, caplog):
    points, analogs = contents()
    points[:, 1, 0] *= -1
    points[5, 0, 3] = -1
    calibration = {"ANALOG:OFFSET": [0, 10, -10], "ANALOG:SCALE": [1.0, 2.0, -4.0]}
    calibration["ANALOG:GEN_SCALE"] = 0.5
    content = c3d_bytes(points, analogs, calibration, processor=processor, scale=scale)
    found = read_signals(content, "t.c3d").values
    expected = positions(points) * abs(scale)
    expected[5, :3] = np.nan
    assert found[::2, :6] == pytest.approx(expected, nan_ok=True)
    assert found[:, 6:] == pytest.approx((analogs.reshape(-1, 3) - [0, 10, -10]) * [0.5, 1, -2])
    assert "also gives" not in caplog.text


def test_unsigned_analog_words(read_signals):
    points, analogs = contents(markers=0, analogs=(1, 1))
    unsigned = {"ANALOG:FORMAT": "UNSIGNED", "ANALOG:OFFSET": [32_768]}
    content = c3d_bytes(points, analogs + 32_768, unsigned, scale=1.0)
    assert read_signals(content, "t.c3d").values == pytest.approx(analogs[:, 0])


def test_blank_repeated_and_missing_labels_lose_no_channel(read_signals, caplog):
    points, analogs = contents(markers=5, analogs=(1, 3))
    labels = {"POINT:LABELS": ["toe", "", "toe", "toe#2"], "ANALOG:LABELS": ["Fx", "Fx", "toe X"]}
    found = read_signals(c3d_bytes(points, analogs, labels), "t.c3d")
    markers = ("toe X", "marker2 X", "toe#3 X", "toe#2 X", "marker5 X")
    assert found.channels[:15:3] == markers
    assert found.channels[15:] == ("Fx", "Fx#2", "toe X#2")
    assert "3 blank or repeated label(s) are read as marker2, toe#3, marker5" in caplog.text
    assert read_signals(None, "t.c3d", channels="Fx#2").values == pytest.approx(analogs[:, :, 1])


ODD_COUNTS = {  # frames, parameters, header
    "cropped, with the old count": (30, {"POINT:FRAMES": 500}, {"first": 101, "last": 130}),
    "an old count that fits the padding": (30, {"POINT:FRAMES": 31}, {}),
    "no count in the header": (30, {}, {"last": 0}),
    "counts that stop at 65,535": (66_001, {}, {}),
    "counts that wrap": (66_001, {"POINT:FRAMES": 66_001}, {"last": 66_001}),
    "a long count": (65_540, {"POINT:LONG_FRAMES": 65_540.0}, {}),
    "a late part": (
        30,
        {"TRIAL:ACTUAL_START_FIELD": [1, 2], "TRIAL:ACTUAL_END_FIELD": [30, 2], "POINT:FRAMES": 0},
        {"first": 65_535, "last": 65_535},
    ),
    "another scale in the header": (30, {}, {"scale": -0.1}),
    "an analog rate with no channel": (30, {"ANALOG:RATE": 1000.0}, {}),
}


@pytest.mark.parametrize("name", ODD_COUNTS)
def test_fields_that_disagree(read_signals, name, caplog):
    frames, parameters, header = ODD_COUNTS[name]
    points, analogs = contents(frames, 1, NO_ANALOGS)
    found = read_signals(c3d_bytes(points, analogs, parameters, header), "t.c3d")
    assert np.array_equal(found.values, positions(points))
    assert found.times_s[-1] == pytest.approx((frames - 1) / 100)
    assert "cut short" not in caplog.text and "left out" not in caplog.text


def test_what_is_not_read_is_told(read_signals, caplog):
    points, analogs = contents(200, 1, NO_ANALOGS)
    whole = c3d_bytes(points, analogs)
    cut = read_signals(whole[: -(-3200 % 512) - 16 * 50 - 3], "t.c3d")
    assert np.array_equal(cut.values, positions(points)[:149])
    assert "is cut short or was never closed, and ends at 1.49 of 2 s" in caplog.text
    fewer = c3d_bytes(points, analogs, {"POINT:FRAMES": 90}, {"last": 90})
    assert len(read_signals(fewer, "t.c3d").values) == 90
    assert "states 90 frames; what follows them is left out" in caplog.text
    read_signals(c3d_bytes(points, analogs, {"ROTATION:USED": 3}, {"rate": 60.0}), "t.c3d")
    assert "3 rotation matrices a frame are not taken" in caplog.text
    assert "POINT:RATE is taken as 100, though the file also gives 60" in caplog.text
    read_signals(c3d_bytes(points, analogs, {"POINT:SCALE": 0.25}, scale=0.5), "t.c3d")
    assert "POINT:SCALE is taken as 0.25, though the file also gives 0.5" in caplog.text


def test_a_damaged_header_is_refused_or_read_and_never_crashes(read_signals):
    whole, rng, refused = c3d_bytes(*contents()), np.random.default_rng(0), 0
    for _ in range(150):
        damaged = bytearray(whole)
        for place in (rng.integers(24), rng.integers(512, 750)):
            damaged[place] = rng.integers(256)
        try:
            read_signals(bytes(damaged), "t.c3d")
        except mae.InputError as error:
            refused += str(error).startswith("t.c3d: ")
    assert 20 < refused < 150


def test_with_no_rate_for_points_the_analog_rate_gives_it(read_signals):
    content = c3d_bytes(*contents(), {"POINT:RATE": None, "ANALOG:RATE": 500.0}, {"rate": 0.0})
    assert read_signals(content, "t.c3d").times_s[:3] == pytest.approx([0, 0.002, 0.004])


def test_with_no_count_of_analog_channels_the_header_gives_it(read_signals):
    content = c3d_bytes(*contents(markers=0), {"ANALOG:USED": None})
    assert read_signals(content, "t.c3d").channels == ("a0", "a1", "a2")


def test_a_late_window_has_its_own_frames_and_is_counted_by_them(read_signals, monkeypatch):
    points, analogs = contents(frames=400, markers=0)
    content, window = c3d_bytes(points, analogs), {"start_s": 3, "duration_s": 0.5}
    monkeypatch.setattr(limits, "SIGNAL_SAMPLES", 52 * 2 * 3)
    part = read_signals(content, "t.c3d", **window)
    assert part.values[:100] == pytest.approx(analogs[300:350].reshape(100, 3))
    monkeypatch.setattr(limits, "SIGNAL_SAMPLES", 52 * 2 * 3 - 1)
    with pytest.raises(mae.InputError, match="more than 311 samples"):
        read_signals(content, "t.c3d", **window)
    with pytest.raises(mae.InputError, match="ends at 4 s"):
        read_signals(content, "t.c3d", start_s=5)


def test_frames_past_65535_are_counted_in_two_words(read_signals):
    trial = {"TRIAL:ACTUAL_START_FIELD": [65_530, 1], "TRIAL:ACTUAL_END_FIELD": [13, 2]}
    content = c3d_bytes(*contents(analogs=NO_ANALOGS), trial | {"POINT:FRAMES": None}, {"last": 0})
    assert read_signals(content, "t.c3d").times_s.size == 20


def test_rotations_after_the_frames_are_not_taken_for_more_frames(read_signals):
    points, analogs = contents(frames=32, analogs=NO_ANALOGS)
    stated = {"POINT:FRAMES": None, "ROTATION:USED": 1, "ROTATION:DATA_START": 0}
    blocks = len(c3d_bytes(points, analogs, stated)) // 512
    content = c3d_bytes(points, analogs, stated | {"ROTATION:DATA_START": blocks + 1}, {"last": 0})
    found = read_signals(content + np.ones(640, "<f4").tobytes(), "t.c3d")
    assert found.values == pytest.approx(positions(points))
