"""The pitch and level of one voice or instrument, frame by frame.

SwiftF0, a small neural network, follows real voices through breath and noise, but misses pure
tones and some instruments. Those repeat almost exactly, which is what YIN measures (de Cheveigné
and Kawahara, 2002). So YIN decides where a frame is that periodic, and SwiftF0 elsewhere.
"""

import os
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mae_cli._util.arrays import Floats
from mae_cli._util.messages import import_extra
from mae_cli.inputs.sound.audio import Samples

RATE = 16_000  # SwiftF0's
HOP = 160
FRAME_S = HOP / RATE
LOWEST_HZ, HIGHEST_HZ = 60.0, 2200.0
LEVEL_SAMPLES, YIN_SAMPLES, FFT_SAMPLES = 400, 400, 1024
FINER = 4  # lags a sample, so that a whistle's short period is resolved
FIRST_DIP = 0.08  # YIN takes the first dip this near to the deepest, and so the highest pitch
PERIODIC = 0.08  # the share of a frame's power that does not repeat
CONFIDENT = 0.5
FRAMES_A_BATCH = 1000
HUM_SAMPLES, HUM_HZ, HUM_REACH_HZ, HIGHEST_HUM_HZ = 4096, (50, 60), 9, 1300
HUM_QUANTILE, HUM_MARGIN, HUM_BELOW = 0.15, 2.0, 0.1


@dataclass(frozen=True, eq=False)
class PitchTrack:
    """Frame n is centred on time n * FRAME_S."""

    pitch: Floats  # as a MIDI number; NaN where there is none
    level_db: Floats


def track(samples: Samples) -> PitchTrack:
    samples = without_hum(samples - samples.mean())
    level_db = 10 * np.log10(_power(samples) + 1e-14)
    # SwiftF0 takes very faint sound for silence, so the loud parts are brought to one level.
    samples = samples * np.float32(0.1 / 10 ** (np.quantile(level_db, 0.95) / 20))
    hz, aperiodic = _yin(samples)
    neural_hz, confidence = _neural(samples, hz.size)
    hz = np.where(aperiodic < PERIODIC, hz, np.where(confidence >= CONFIDENT, neural_hz, np.nan))
    return PitchTrack(69 + 12 * np.log2(hz / 440), level_db)


def _frames(samples: Samples, size: int, before: int) -> Samples:
    return sliding_window_view(np.pad(samples, (before, size - before)), size)[:-1:HOP]


def _power(samples: Samples) -> Floats:
    frames = _frames(samples, LEVEL_SAMPLES, LEVEL_SAMPLES // 2)
    return np.einsum("ij,ij->i", frames, frames).astype(float) / LEVEL_SAMPLES


@cache
def _network() -> Any:
    # onnxruntime reports to its maker, unless this is set before it loads.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import_extra("onnxruntime", "audio").disable_telemetry_events()  # if it was loaded already
    return import_extra("swift_f0", "audio").SwiftF0(threads=1)


def _neural(samples: Samples, count: int) -> tuple[Floats, Floats]:
    found = _network().detect(np.clip(samples, -1, 1), RATE, fmin=LOWEST_HZ)
    times_s = np.arange(count) * FRAME_S
    nearest = np.interp(times_s, found.timestamps, np.arange(found.timestamps.size)).round()
    confidence = np.interp(times_s, found.timestamps, found.confidence)
    return found.pitch_hz[nearest.astype(int)], confidence


def _yin(samples: Samples) -> tuple[Floats, Floats]:
    """Each frame's frequency, and the share of its power that does not repeat at that period."""
    longest = int(RATE / LOWEST_HZ) + 2
    frames = _frames(samples, YIN_SAMPLES + longest, YIN_SAMPLES // 2 + longest // 4)
    batches = range(0, len(frames), FRAMES_A_BATCH)
    parts = [_dips(_differences(frames[n : n + FRAMES_A_BATCH], longest)) for n in batches]
    hz, aperiodic = np.concatenate(parts, axis=1)
    return hz, aperiodic


def _differences(frames: Samples, longest: int) -> Floats:
    """The squared difference of each frame from itself at each lag, over its mean up to there."""
    spectra = np.fft.rfft(frames, FFT_SAMPLES)
    heads = np.fft.rfft(frames[:, :YIN_SAMPLES], FFT_SAMPLES)
    correlations = np.fft.irfft(spectra * heads.conj(), FINER * FFT_SAMPLES)
    products = FINER * correlations[:, : FINER * longest]
    running = np.pad(np.cumsum(np.square(frames, dtype=float), axis=1), ((0, 0), (1, 0)))
    whole = running[:, YIN_SAMPLES:] - running[:, : longest + 1]
    # Between whole lags it is interpolated: steps would make false dips beside a low tone's own.
    rises = np.diff(whole)[:, :, None] * np.arange(FINER) / FINER
    energy = (whole[:, :-1, None] + rises).reshape(len(frames), -1)
    differences = np.maximum(energy[:, :1] + energy - 2 * products, 0) + 1e-9
    return differences * np.arange(differences.shape[1]) / np.cumsum(differences, axis=1)


def _dips(differences: Floats) -> Floats:
    shortest = int(FINER * RATE / HIGHEST_HZ) - 1
    last = differences.shape[1] - 2
    before, here, after = (differences[:, shortest + n : last + n] for n in range(3))
    depths = np.where((here <= before) & (here < after), here, np.inf)
    best = np.argmax(depths <= depths.min(axis=1, keepdims=True) + FIRST_DIP, axis=1)
    rows = np.arange(len(here))
    left, middle, right = before[rows, best], here[rows, best], after[rows, best]
    shift = (left - right) / np.maximum(2 * (left - 2 * middle + right), 1e-12)  # a parabola's low
    lag = shortest + 1 + best + np.clip(shift, -1, 1)
    return np.array([FINER * RATE / lag, depths[rows, best]])


def without_hum(samples: Samples) -> Samples:
    """Take away what is always there at the mains' harmonics, if it is in the background."""
    hop, window = HUM_SAMPLES // 2, np.sqrt(np.hanning(HUM_SAMPLES + 1)[:-1]).astype(np.float32)
    if samples.size < 2 * HUM_SAMPLES:
        return samples
    padded = np.pad(samples, (hop, HUM_SAMPLES))
    hz = np.fft.rfftfreq(HUM_SAMPLES, 1 / RATE)
    spectra = np.fft.rfft(sliding_window_view(padded, HUM_SAMPLES)[::hop] * window)
    power = np.square(np.abs(spectra))
    steady = np.quantile(power[1:-2], HUM_QUANTILE, axis=0)
    off_hz = [abs(hz - mains * np.maximum(np.round(hz / mains), 1)) for mains in HUM_HZ]
    steady[(np.min(off_hz, axis=0) > HUM_REACH_HZ) | (hz > HIGHEST_HUM_HZ)] = 0
    if steady.sum() > HUM_BELOW * power.sum(axis=1).max():
        return samples  # a held tone, and no background
    spectra *= np.maximum(1 - HUM_MARGIN * steady / (power + 1e-20), 0)
    pieces = np.fft.irfft(spectra) * window
    joined = pieces[1:, :hop] + pieces[:-1, hop:]
    return joined.ravel()[: samples.size].astype(np.float32)
