import numpy as np
import pytest
import soundfile
from voices import melody, sing

import mae_cli as mae
from mae_cli.analysis.scores import match
from mae_cli.analysis.statistics import spearman
from mae_cli.display.formats import notes_file
from mae_cli.sequences.events import labels_of


@pytest.mark.parametrize(
    ("suffix", "rate", "lowest", "beat_s", "cents", "vibrato"),
    [
        ("wav", 8000, 41, 0.35, -30, 0.3),
        ("flac", 22_050, 52, 0.18, 42, 0.3),
        ("ogg", 16_000, 60, 0.3, -42, 0.6),
        ("mp3", 24_000, 69, 0.24, 10, 0.5),
    ],
)
def test_other_voices_tempi_and_tunings(tmp_path, suffix, rate, lowest, beat_s, cents, vibrato):
    rng = np.random.default_rng(100 + lowest)
    events = melody(rng, lowest, beat_s)
    voice = sing(events, rng, rate, cents, vibrato)
    soundfile.write(tmp_path / f"v.{suffix}", np.column_stack([voice, 0.5 * voice]), rate)
    heard = mae.read_events(tmp_path / f"v.{suffix}")
    pairs = match(events, heard, 0.1)
    assert 2 * len(pairs) / (len(events) + len(heard)) >= 0.85
    levels = [voice[int(rate * a.onset) : int(rate * a.end)].std() for a, _ in pairs]
    assert spearman(levels, [b.intensity for _, b in pairs]) > 0.9


def test_our_own_sound_has_the_pitches_of_its_labels(tmp_path):
    events = (mae.Event("C4", 0.1, 0.3), mae.Event("67", 0.6, 0.3), mae.Event("A2", 1.1, 0.3))
    (tmp_path / "a.wav").write_bytes(notes_file(events, labels_of(events), ".wav"))
    assert [event.label for event in mae.read_events(tmp_path / "a.wav")] == ["60", "67", "45"]


@pytest.mark.parametrize(
    "samples", [np.zeros(8000), np.zeros(0), np.random.default_rng(0).uniform(-1, 1, 16_000)]
)
def test_silence_and_noise_hold_no_notes(tmp_path, samples):
    soundfile.write(tmp_path / "a.wav", samples, 16_000)
    assert mae.read_events(tmp_path / "a.wav") == ()


def test_a_file_that_is_not_sound(tmp_path):
    (tmp_path / "a.wav").write_text("hello")
    with pytest.raises(mae.InputError, match=r"a\.wav: not a WAV"):
        mae.read_events(tmp_path / "a.wav")
