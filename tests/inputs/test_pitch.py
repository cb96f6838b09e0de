"""Each step from samples to notes, on inputs whose answers are known."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from mae_cli.inputs.sound import notes as sound
from mae_cli.inputs.sound import pitch
from mae_cli.inputs.sound.pitch import RATE, PitchTrack
from tests.helpers.instruments import hum
from tests.helpers.snapshots import brief
from tests.helpers.voices import melody, sing

GAP = np.nan


def sine(hz, seconds=0.3, size=0.1):
    return (size * np.sin(2 * np.pi * hz * np.arange(int(seconds * RATE)) / RATE)).astype("f4")


@pytest.mark.parametrize("hz", [61, 110, 443.3, 1234.5, 2190])
def test_yin_finds_a_tone_within_a_few_cents(hz):
    found, aperiodic = pitch._yin(sine(hz))
    assert found.size == 30
    assert found[5:-5] == pytest.approx(np.full(20, hz), rel=2e-3)
    assert aperiodic[5:-5].max() < 0.02


def test_the_differences_are_those_of_the_plain_sum():
    frame = np.random.default_rng(0).normal(size=450)
    frame = np.convolve(frame, np.hanning(31), "same")  # smooth, so that finer lags lie between
    plain = np.array([np.sum((frame[:400] - frame[lag : lag + 400]) ** 2) for lag in range(50)])
    finer = np.interp(np.arange(197) / 4, np.arange(50), plain) + 1e-9
    known = finer * np.arange(197) / np.cumsum(finer)
    assert pitch._differences(frame[None], 50)[0, 40:197:4] == pytest.approx(known[40::4], rel=0.02)


@pytest.mark.parametrize(("first_depth", "lag"), [(0.17, 100.3), (0.19, 200.6)])
def test_the_first_dip_near_the_deepest_is_placed_by_a_parabola(first_depth, lag):
    lags = np.arange(400)
    curve = np.minimum(first_depth + (lags - 100.3) ** 2 / 400, 0.1 + (lags - 200.6) ** 2 / 400)
    hz, depth = pitch._dips(curve[None]).ravel()
    assert (hz, depth) == pytest.approx((4 * RATE / lag, curve[round(lag)]))


def test_frames_are_centred_and_levels_are_in_decibels():
    samples = np.concatenate([np.zeros(3200, "f4"), sine(440, 0.2, 0.2) + 0, np.zeros(1600, "f4")])
    heard = pitch.track(samples + np.float32(0.3))
    assert heard.pitch.size == 50
    assert heard.pitch[24:36] == pytest.approx(np.full(12, 69), abs=0.01)
    assert heard.level_db[[20, 30, 40]] == pytest.approx([-20, -17, -20], abs=0.2)
    assert np.isnan(heard.pitch[:15]).all()
    assert pitch.track(sine(220)).pitch[15] == pytest.approx(57, abs=0.01)


def test_the_network_decides_where_a_sound_is_not_periodic(monkeypatch):
    given = []

    def detect(samples, rate, fmin):
        given.append(samples)
        times = np.array([0, 0.096, 0.192])
        return SimpleNamespace(
            timestamps=times, pitch_hz=np.array([220, 880, 440]), confidence=np.array([1, 1, 0])
        )

    monkeypatch.setattr(pitch, "_network", lambda: SimpleNamespace(detect=detect))
    noise = np.random.default_rng(0).normal(0, 0.001, 3200).astype("f4")
    np.testing.assert_allclose(pitch.track(noise).pitch, [57] * 5 + [81] * 10 + [GAP] * 5)
    assert given[0].std() == pytest.approx(0.095, abs=0.005)


@pytest.mark.parametrize(("hz", "is_hum"), [(50, 1), (180, 1), (1250, 1), (75, 0), (1500, 0)])
def test_hum_is_what_is_steady_at_a_harmonic_of_the_mains(hz, is_hum):
    voice = np.concatenate([np.zeros(24_000, "f4"), sine(333, 0.5, 0.3), np.zeros(16_000, "f4")])
    background = sine(hz, 3, 0.01)
    left = (pitch.without_hum(voice + background) - voice)[4000:-4000]
    known = 0 * left if is_hum else background[4000:-4000]
    assert np.std(left - known) < 0.001


def notes(*parts, first_s=0.0):
    """Each part is a pitch or a list of them, a number of frames, and any level."""
    pitches = np.concatenate([np.resize(np.array(part[0], float), part[1]) for part in parts])
    levels = np.concatenate([np.resize((*part, 0.0)[2], part[1]) for part in parts])
    found = sound.notes_of(Path("a.wav"), PitchTrack(pitches, levels), first_s)
    return [(int(e.label), round(100 * e.onset) - 1, round(100 * e.duration)) for e in found], found


REST = (GAP, 8, -80.0)
CONTOURS = {
    "two notes": ([(60, 20), (62, 15)], [(60, 0, 20), (62, 20, 15)]),
    "a semitone": ([(60, 17), (61, 17)], [(60, 0, 17), (61, 17, 17)]),
    "too little to be worth a note": ([(60, 15), (61, 15)], [(60, 0, 30)]),
    "six frames": ([REST, (60, 6), REST], [(60, 8, 6)]),
    "five frames": ([REST, (60, 5), REST], []),
    "a click": ([(60, 20), (GAP, 5), (60, 20)], [(60, 0, 45)]),
    "a longer gap": ([(60, 20), (GAP, 6), (60, 20)], [(60, 0, 20), (60, 26, 20)]),
    "a softer gap": ([(60, 20), (GAP, 3, -1.5), (60, 20)], [(60, 0, 20), (60, 23, 20)]),
    "a click between notes": ([(60, 20), (GAP, 3, -0.5), (64, 20)], [(60, 0, 20), (64, 20, 23)]),
    "gaps at the ends": ([(GAP, 2), (60, 20), (GAP, 2)], [(60, 2, 20)]),
    "a dip": ([(60, 20), (60, 1, -6.5), (60, 20)], [(60, 0, 20), (60, 21, 20)]),
    "a shallow dip": ([(60, 20), (60, 1, -5.5), (60, 20)], [(60, 0, 41)]),
    "a step in level": ([(60, 20), (60, 20, -10.0)], [(60, 0, 40)]),
    "a glide": ([(60, 20), (np.linspace(62, 63, 10), 10), (66, 20)], [(60, 0, 20), (66, 20, 30)]),
    "a glide alone": ([(np.linspace(60, 61, 11), 11)], []),
    "a fall at the end": ([(60, 30), (np.linspace(57, 56, 8), 8)], [(60, 0, 38)]),
    "vibrato": ([(60 + 0.5 * np.sin(np.arange(60) / 2.5), 60)], [(60, 0, 60)]),
    "a drift of half a semitone": ([(60, 200), (60.5, 150)], [(60, 0, 350)]),
    "a slip": ([(60, 20), (76, 8), (62, 20)], [(60, 0, 20), (62, 28, 20)]),
    "a longer leap": ([(60, 20), (76, 9), (62, 20)], [(60, 0, 20), (76, 20, 9), (62, 29, 20)]),
    "an octave": ([(60, 20), (73, 8), (50, 20)], [(60, 0, 20), (73, 20, 8), (50, 28, 20)]),
    "a leap to the next": ([(50, 20), (73, 8), (70, 20)], [(50, 0, 20), (73, 20, 8), (70, 28, 20)]),
    "a knock": ([(60, 14, -2.5 * np.arange(14))], []),
    "a pluck": ([(60, 14, -1.5 * np.arange(14))], [(60, 0, 14)]),
    "a long fall": ([(60, 15, -2.5 * np.arange(15))], [(60, 0, 15)]),
    "too faint": ([(60, 20, 5.0), REST, (62, 20, -36.0)], [(60, 0, 20)]),
    "sharp": ([(60.4, 20), (62.6, 10), (64.4, 20)], [(60, 0, 20), (62, 20, 10), (64, 30, 20)]),
    "no one tuning": (
        [(60, 20), (62.6, 20), (64.3, 20)],
        [(60, 0, 20), (63, 20, 20), (64, 40, 20)],
    ),
}


@pytest.mark.parametrize("name", CONTOURS)
def test_a_contour_is_cut_into_notes(name):
    assert notes(*CONTOURS[name][0])[0] == CONTOURS[name][1]


def test_levels_times_and_tuning(caplog):
    caplog.set_level("INFO")
    rows, found = notes((59.8, 20, -5.0), REST, (61.8, 20, -15.0), first_s=2)
    assert rows == [(60, 200, 20), (62, 228, 20)]
    assert [note.intensity for note in found] == [1, 0.75]
    assert "-20 cents" in caplog.text
    assert sound._pitch_of(np.arange(100.0)) == 39.5


@pytest.mark.parametrize("seed", range(30))
def test_a_rough_contour_gives_the_notes_that_it_was_made_from(seed):
    """They waver and fade, are a little out of tune, and have rests between some of them."""
    rng = np.random.default_rng(seed)
    parts, known, key, frame, tuning = [], [], 60, 0, rng.uniform(-0.3, 0.3)
    for _ in range(12):
        key, frames = key + rng.choice([-4, -2, 2, 3]), rng.integers(18, 50)
        ramp = np.arange(frames)
        contour = (
            key + tuning + rng.choice([0, 0.3]) * np.sin(ramp / 2.5) + rng.normal(0, 0.1, frames)
        )
        level = rng.choice([0, -3, -7]) - rng.choice([0, 0.05]) * ramp + rng.normal(0, 0.5, frames)
        parts.append((contour, frames, level))
        known.append((key, frame, frames))
        frame += frames
        if rng.random() < 0.3:
            parts.append(REST)
            frame += REST[1]
    found = np.array(notes(*parts)[0])
    assert found[:, 0].tolist() == [note[0] for note in known]
    assert found == pytest.approx(np.array(known), abs=2)


def test_each_stage_on_a_voice_with_hum(snapshot):
    rng = np.random.default_rng(0)
    voice = sing(melody(rng, 50, 0.2, 5), rng, noise=0.02)
    samples = (voice + hum(voice.size, 50, 0.02)).astype("f4")
    hz, aperiodic = pitch._yin(samples)
    periodic = aperiodic < 0.2
    stages = {
        "hum": (samples - pitch.without_hum(samples))[::50] ** 2 * 1e4,
        "power": 100 * pitch._power(samples),
        "hz": hz[periodic],
        "aperiodic": aperiodic[periodic],
        "level": pitch.track(samples).level_db,
    }
    snapshot(f"{name}: {brief(values)}" for name, values in stages.items())
