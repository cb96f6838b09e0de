"""EDF and BDF files, from two libraries, and with the faults that recorders leave."""

from pathlib import Path

import edfio
import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util import limits
from mae_cli.config.protocol import Source
from mae_cli.inputs.sources import read_source

RAMP = np.linspace(-2, 2, 50)
# Where the fields of a file's only signal are.
RECORDS, SECONDS, PHYSICAL_MIN, PHYSICAL_MAX, DIGITAL_MAX = 236, 244, 360, 368, 384


def ramp_file(**fields):
    """Five records of one second. `fields` replaces some of the header's, by their place."""
    signal = edfio.EdfSignal(RAMP, 10, label="a", physical_range=(-2.5, 2.5))
    content = bytearray(edfio.Edf([signal]).to_bytes())
    for name, text in fields.items():
        place = globals()[name]
        content[place : place + 8] = text.ljust(8).encode()
    return bytes(content)


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_edf_gives_each_channel_at_its_own_rate(read_signals, kind, monkeypatch):
    ramps = [
        getattr(edfio, f"{kind}Signal")(np.arange(3 * rate) / rate, rate, label=label)
        for label, rate in (("slow", 10), ("fast", 40))
    ]
    name = f"t.{kind.lower()}"
    getattr(edfio, kind)(ramps).write(name)
    assert read_signals(None, name).times_s == pytest.approx(np.arange(120) / 40)
    part = read_signals(None, name, start_s=1.01, duration_s=0.5, channels="slow")
    assert part.times_s == pytest.approx([0.09, 0.19, 0.29, 0.39, 0.49])
    assert part.values.ravel() == pytest.approx(1.01 + part.times_s, abs=0.001)
    with pytest.raises(mae.InputError, match="ends at 3 s, before --start"):
        read_signals(None, name, start_s=3)
    monkeypatch.setattr(limits, "SIGNAL_SAMPLES", 239)
    with pytest.raises(mae.InputError, match="more than 239 samples"):
        read_signals(None, name)
    assert len(read_signals(None, name, duration_s=2).channels) == 2


@pytest.mark.parametrize("seed", range(12))
def test_what_pyedflib_writes_is_read_back(read_signals, seed):
    pyedflib = pytest.importorskip("pyedflib")  # it has few wheels for Python 3.13
    rng = np.random.default_rng(seed)
    name, kind, top = [
        ("t.edf", pyedflib.FILETYPE_EDF, 2**15),
        ("t.edf", pyedflib.FILETYPE_EDFPLUS, 2**15),
        ("t.bdf", pyedflib.FILETYPE_BDFPLUS, 2**23),
    ][seed % 3]
    count, seconds = rng.integers(1, 9), rng.integers(2, 7)
    rates, spans = rng.choice([5, 50, 128, 250], count), rng.choice([0.5, 200, 3000], count)
    labels = rng.choice(["EEG Fpz-Cz", "EMG", "-", ""], count).tolist()
    written = [rng.uniform(0, span, r * seconds) for r, span in zip(rates, spans, strict=True)]
    with pyedflib.EdfWriter(name, count, kind) as writer:
        for n in range(count):
            limits_of = {"physical_min": -spans[n], "physical_max": spans[n]}
            limits_of |= {"digital_min": -top, "digital_max": top - 1}
            header = {"label": labels[n], "sample_frequency": int(rates[n]), **limits_of}
            writer.setSignalHeader(n, header)
        writer.writeSamples(written)
    names = read_signals(None, name).channels
    assert len(set(names)) == count
    for n, channel in enumerate(names):
        assert channel.partition("#")[0] == (labels[n] or f"signal{n + 1}")
        found = read_signals(None, name, channels=channel)
        assert found.times_s == pytest.approx(np.arange(rates[n] * seconds) / rates[n])
        assert found.values[:, 0] == pytest.approx(written[n], abs=2 * spans[n] / top)


def test_a_decimal_comma_in_the_header(read_signals, caplog):
    content = ramp_file(PHYSICAL_MIN="-2,5", PHYSICAL_MAX="2,5", SECONDS="0,5")
    found = read_signals(content, "t.edf")
    assert found.values[:, 0] == pytest.approx(RAMP, abs=1e-4)
    assert found.times_s == pytest.approx(np.arange(50) / 20)
    assert "raw counts" not in caplog.text


@pytest.mark.parametrize(
    "fields", [{"PHYSICAL_MAX": "-2.5"}, {"DIGITAL_MAX": "-32768"}, {"PHYSICAL_MIN": ""}]
)
def test_a_channel_that_cannot_be_calibrated_is_said_to_be_in_counts(read_signals, fields, caplog):
    found = read_signals(ramp_file(**fields), "t.edf")
    assert found.values[:, 0] == pytest.approx(RAMP / 2.5 * 2**15, abs=2)
    assert "read as raw counts, since the header's range cannot calibrate them: a" in caplog.text


@pytest.mark.parametrize(
    ("records", "cut", "samples", "words"),
    [
        ("5", 25, 30, "is cut short: its header states 5 records. Its 3 whole records"),
        ("-1", 1, 40, "was never closed"),
        ("2", 0, 50, "is longer than the 2 records"),
    ],
)
def test_a_length_that_is_not_the_headers(read_signals, records, cut, samples, words, caplog):
    found = read_signals(ramp_file(RECORDS=records)[: -cut or None], "t.edf")
    assert found.values[:, 0] == pytest.approx(RAMP[:samples], abs=1e-4)
    assert words in caplog.text


def test_a_file_of_annotations_alone_holds_events(read_signals, caplog):
    stages = [(0, 30, "wake"), (30, 60, "stage 1"), (45.5, None, "snore")]
    edfio.Edf([], annotations=[edfio.EdfAnnotation(*stage) for stage in stages]).write("t.edf")
    events = read_source(Source(file="t.edf"), 0).events
    assert events == tuple(mae.Event(text, at, lasts or 0.1) for at, lasts, text in stages)
    assert "1 event(s) have no duration" in caplog.text
    with pytest.raises(mae.InputError, match="holds annotations, and no signals"):
        read_signals(None, "t.edf")
    Path("t.edf").write_bytes(ramp_file())
    with pytest.raises(mae.InputError, match="holds continuous signals; give --signals"):
        read_source(Source(file="t.edf"), 0)


def test_a_late_window_is_counted_by_its_own_length(read_signals, monkeypatch):
    monkeypatch.setattr(limits, "SIGNAL_SAMPLES", 11)
    part = read_signals(ramp_file(), "t.edf", start_s=3, duration_s=1)
    assert part.values[:10, 0] == pytest.approx(RAMP[30:40], abs=1e-3)
    with pytest.raises(mae.InputError, match="more than 11 samples"):
        read_signals(ramp_file(), "t.edf", start_s=3, duration_s=1.5)
