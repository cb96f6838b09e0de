import av
import numpy as np
import pytest
import soundfile

import mae_cli as mae
from mae_cli.analysis.matching import match
from mae_cli.analysis.statistics import spearman
from mae_cli.display.formats import notes_file
from mae_cli.inputs.sequence import labels_of
from mae_cli.inputs.sound.audio import decode_window
from tests.helpers import instruments
from tests.helpers.voices import melody, sing

pytestmark = pytest.mark.usefixtures("messages")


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
    with pytest.raises(mae.InputError, match=r"a\.wav: not a sound file"):
        mae.read_events(tmp_path / "a.wav")


TUNE = tuple(mae.Event(str(p), 0.4 + 0.6 * n, 0.45, 0.5) for n, p in enumerate((57, 60, 64, 62)))


def tune_sound():
    return instruments.play(TUNE, "clarinet", np.random.default_rng(0))


def assert_is_tune(path, tune=TUNE, **window):
    heard = mae.read_events(path, settings={"sequence": window})
    assert [event.label for event in heard] == [event.label for event in tune]
    start = window.get("start_s", 0)
    assert [e.onset + start for e in heard] == pytest.approx([e.onset for e in tune], abs=0.045)


@pytest.mark.parametrize("name", instruments.INSTRUMENTS)
@pytest.mark.parametrize("beat_s", [0.14, 0.3])
def test_tones_whistles_and_instruments(tmp_path, name, beat_s):
    rng = np.random.default_rng(77)
    events = melody(rng, instruments.INSTRUMENTS[name][2], beat_s, 12)
    soundfile.write(tmp_path / "a.wav", instruments.play(events, name, rng), 16_000)
    assert_is_tune(tmp_path / "a.wav", events)


class Pipe:
    """A file that cannot seek, so the encoder cannot go back and write its length."""

    def __init__(self, file):
        self.write = file.write


@pytest.mark.parametrize(
    ("container", "codec", "rate", "piped"),
    [
        ("mp4", "aac", 44_100, False),
        ("webm", "libopus", 48_000, True),
        ("ogg", "libopus", 48_000, False),
        ("flac", "flac", 16_000, True),
        ("mp3", "mp3", 16_000, True),
        ("wav", "pcm_s16le", 8000, True),
    ],
)
def test_what_phones_and_browsers_record_is_told_by_content(
    tmp_path, container, codec, rate, piped
):
    frame = av.AudioFrame.from_ndarray(tune_sound().astype("f4")[None], "flt", "mono")
    frame.sample_rate = 16_000
    with (
        (tmp_path / "memo.csv").open("wb") as file,
        av.open(Pipe(file) if piped else file, "w", container) as written,
    ):
        stream = written.add_stream(codec, rate, layout="mono")
        written.mux([*stream.encode(frame), *stream.encode(None)])
    assert_is_tune(tmp_path / "memo.csv")


def test_gsm_and_a_header_that_is_too_short(tmp_path):
    soundfile.write(tmp_path / "g.wav", tune_sound()[::2], 8000, "GSM610")
    assert_is_tune(tmp_path / "g.wav")
    soundfile.write(tmp_path / "a.wav", tune_sound(), 16_000)
    data = bytearray((tmp_path / "a.wav").read_bytes())
    data[4:8], data[40:44] = (1036).to_bytes(4, "little"), (1000).to_bytes(4, "little")
    (tmp_path / "a.wav").write_bytes(data)
    assert_is_tune(tmp_path / "a.wav")


@pytest.mark.parametrize(
    "noise",
    [
        lambda size: instruments.hum(size, 50, 0.01),
        lambda size: instruments.hum(size, 60.1, 0.003),
        lambda size: instruments.knock(size, 0.15, 8),
        lambda size: instruments.knock(size, 0.88, 0.5),
        lambda size: instruments.knock(size, 1.2, 0.5),
        lambda size: 30.0 * (np.arange(size) % 9000 == 0),
    ],
    ids=["hum-50", "hum-60", "loud-knock", "knock-between", "knock-within", "clicks"],
)
def test_noises_neither_add_notes_nor_erase_them(tmp_path, noise):
    sound = tune_sound()
    soundfile.write(tmp_path / "a.wav", sound + noise(sound.size), 16_000, "FLOAT")
    assert_is_tune(tmp_path / "a.wav")


def test_a_held_tone_at_a_harmonic_of_the_mains_is_no_hum(tmp_path):
    soundfile.write(tmp_path / "a.wav", 0.3 * np.sin(np.arange(32_000) * 2 * np.pi / 80), 16_000)
    assert [event.label for event in mae.read_events(tmp_path / "a.wav")] == ["55"]


def test_only_the_window_is_analysed(tmp_path, monkeypatch):
    monkeypatch.setattr("mae_cli._util.limits.SOUND_SECONDS", 4)
    sound = np.concatenate([tune_sound(), np.zeros(80_000), [np.nan]])
    soundfile.write(tmp_path / "a.wav", sound, 16_000, "FLOAT")
    assert_is_tune(tmp_path / "a.wav", TUNE[1:3], start_s=0.6, duration_s=1.5)
    with pytest.raises(mae.InputError, match=r"longer than 4 s.*--duration"):
        mae.read_events(tmp_path / "a.wav")


def test_a_playlist_is_not_followed(tmp_path):
    soundfile.write(tmp_path / "a.wav", tune_sound(), 16_000)
    (tmp_path / "list.wav").write_text("ffconcat version 1.0\nfile a.wav\n")
    with pytest.raises(mae.InputError, match="not a sound file"):
        mae.read_events(tmp_path / "list.wav")


@pytest.mark.parametrize(
    ("voice", "channels", "suffix"),
    [(2, 3, "wav"), (3, 6, "wav"), (3, 6, "flac"), (5, 8, "ogg"), (8, 9, "wav"), (20, 32, "wav")],
)
def test_a_voice_is_heard_on_any_channel(tmp_path, voice, channels, suffix):
    sound = np.zeros((tune_sound().size, channels))
    sound[:, voice] = tune_sound()
    soundfile.write(tmp_path / f"a.{suffix}", sound, 16_000)
    assert_is_tune(tmp_path / f"a.{suffix}")


def test_channels_in_opposite_phase_do_not_cancel(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.column_stack([tune_sound(), -tune_sound()]), 16_000)
    assert_is_tune(tmp_path / "a.wav")


@pytest.mark.parametrize(("rate", "layout"), [(44_100, "mono"), (16_000, "stereo")])
def test_a_file_whose_rate_or_channels_change_midway(tmp_path, rate, layout):
    halves = np.split(tune_sound().astype("f4"), [24_000])
    with (tmp_path / "a.aac").open("wb") as file:
        for half, own in zip(halves, ((16_000, "mono"), (rate, layout)), strict=True):
            frame = av.AudioFrame.from_ndarray(half[None], "flt", "mono")
            frame.sample_rate = 16_000
            with av.open(Pipe(file), "w", "adts") as written:
                stream = written.add_stream("aac", own[0], layout=own[1])
                written.mux([*stream.encode(frame), *stream.encode(None)])
    heard = mae.read_events(tmp_path / "a.aac")
    assert [event.label for event in heard] == [event.label for event in TUNE]
    # Each half has the encoder's padding.
    assert [e.onset for e in heard] == pytest.approx([e.onset for e in TUNE], abs=0.2)


def test_pyav_19_is_not_given_an_option_that_it_lacks(tmp_path, monkeypatch):
    soundfile.write(tmp_path / "a.wav", tune_sound(), 16_000)
    real = av.open
    monkeypatch.setattr(av, "__version__", "19.0.0")
    monkeypatch.setattr(
        av, "open", lambda file, container_options: real(file, container_options=container_options)
    )
    assert_is_tune(tmp_path / "a.wav")


def test_a_tag_that_is_not_utf_8_is_passed_over(tmp_path):
    with soundfile.SoundFile(tmp_path / "a.wav", "w", 16_000, 1) as file:
        file.title = "cafe"
        file.write(tune_sound())
    (tmp_path / "b.wav").write_bytes((tmp_path / "a.wav").read_bytes().replace(b"cafe", b"caf\xe9"))
    assert_is_tune(tmp_path / "b.wav")


@pytest.mark.parametrize(
    ("start_s", "duration_s"), [(0, None), (0.75, 1.5), (-0.5, 1), (-2, 1), (2.5, 9)]
)
def test_a_window_holds_exactly_its_samples(tmp_path, start_s, duration_s):
    ramp = np.linspace(0, 1, 24_000, dtype=np.float32)
    soundfile.write(tmp_path / "a.wav", np.column_stack([ramp, ramp / 2]), 8000, "FLOAT")
    first = 16_000 + int(8000 * start_s)
    known = np.pad(0.75 * ramp, (16_000, 0))[first:][: duration_s and int(8000 * duration_s)]
    found, _ = decode_window(tmp_path / "a.wav", 8000, start_s, duration_s)
    np.testing.assert_allclose(found, known, atol=1e-6)


def test_a_sound_that_is_too_short_too_long_or_not_finite(tmp_path, monkeypatch):
    path = tmp_path / "a.wav"
    soundfile.write(path, np.full(24_000, np.nan), 8000, "FLOAT")
    with pytest.raises(mae.InputError, match="not finite"):
        decode_window(path, 8000, 0, 1)
    with pytest.raises(mae.InputError, match="ends at 3 s, before --start"):
        decode_window(path, 8000, 3, 1)
    soundfile.write(path, np.zeros(24_000), 8000)
    monkeypatch.setattr("mae_cli._util.limits.SOUND_SECONDS", 2)
    assert decode_window(path, 8000, 1, None)[0].size == decode_window(path, 8000, 0, 2)[0].size
    with pytest.raises(mae.InputError, match="longer than 2 s"):
        decode_window(path, 8000, 0.25, 2.5)


def test_a_brief_sound_is_heard(tmp_path):
    soundfile.write(
        tmp_path / "a.wav", 0.3 * np.sin(np.arange(3200) * 2 * np.pi * 196 / 16_000), 16_000
    )
    assert [event.label for event in mae.read_events(tmp_path / "a.wav")] == ["55"]
