"""The sound and the MIDI that are written."""

import io
import wave

import mido
import numpy as np
import pytest

import mae_cli as mae
from mae_cli.display.sound import synthesise, wav_bytes
from mae_cli.inputs.midi import midi_bytes


def test_a_tone_is_the_sum_of_its_partials_below_nyquist():
    rate, hz = 8000, 440 * 2 ** (15 / 12)
    mix = synthesise((mae.Event("a", 0.25, 0.5, 0.6),), {"a": 84}, rate)
    t = np.arange(4480) / rate
    partials = [
        weight * (0.3 / n + 0.7 * np.exp(-2 * n * t)) * np.sin(2 * np.pi * n * hz * t)
        for n, weight in ((1, 1), (2, 0.4), (3, 0.2))
    ]
    shape = np.interp(t, [0, 0.008, 0.5, t[-1]], [0, 1, 1, 0]) ** 2
    known = np.pad(0.35 * 0.64 * shape * np.sum(partials, axis=0), (2000, 800))
    np.testing.assert_allclose(mix, known[: mix.size], atol=1e-4)
    assert mix.size == pytest.approx(known.size, abs=1)


def test_notes_add_up():
    one, other = mae.Event("a", 0, 0.5), mae.Event("a", 0.25, 0.25)
    both, *alone = (synthesise(own, {"a": 60}, 8000) for own in ((one, other), (one,), (other,)))
    np.testing.assert_allclose(both, sum(alone), atol=1e-6)


@pytest.mark.parametrize(("peak", "written"), [(0.5, 0.5), (2, 0.95), (-2, -0.95)])
def test_a_wav_is_turned_down_only_if_it_would_clip(peak, written):
    samples = np.linspace(0, peak, 70_000, dtype=np.float32)
    with wave.open(io.BytesIO(wav_bytes(samples, 8000))) as file:
        assert file.getparams()[:4] == (1, 2, 8000, 70_000)
        read = np.frombuffer(file.readframes(70_000), "<i2")
    np.testing.assert_allclose(read, np.linspace(0, 32767 * written, 70_000), atol=1.01)


def test_midi_keeps_unisons_and_drums_apart_and_every_note_audible():
    unisons = [mae.Event("60", n / 100, 1, 0.5) for n in range(10)]
    others = [mae.Event("60", 1, 1e-5, 0.001), mae.Event("drum 36", 200, 0.5, 1)]
    file = mido.MidiFile(file=io.BytesIO(midi_bytes((*unisons, *others))))
    struck = [(m.channel, m.note, m.velocity) for m in file if m.type == "note_on"]
    assert struck == [*((c, 60, 64) for c in (*range(9), 10)), (0, 60, 1), (9, 36, 127)]
    assert (file.type, file.length) == (0, pytest.approx(200.5))
