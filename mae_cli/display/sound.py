"""A soft, struck tone for each event."""

import io
import wave

import numpy as np
from numpy.typing import NDArray

from mae_cli import limits
from mae_cli.errors import InputError
from mae_cli.sequences.events import Events, length

Samples = NDArray[np.float32]
PARTIALS = (1.0, 0.4, 0.2, 0.08, 0.04)
ATTACK_S, RELEASE_S, DECAY_S, SUSTAIN = 0.008, 0.06, 0.5, 0.3
LOUDNESS = 0.35


def synthesise(events: Events, pitches: dict[str, int], rate: int) -> Samples:
    if length(events) > limits.SIMULATED_SECONDS:
        raise InputError(
            f"the sound would last more than {limits.SIMULATED_SECONDS:,} s, the limit"
        )
    mix = np.zeros(int((length(events) + RELEASE_S + 0.1) * rate), np.float32)
    for event in events:
        t = np.arange(int((event.duration + RELEASE_S) * rate)) / rate
        hz = 440 * 2 ** ((pitches[event.label] - 69) / 12)
        phase = (2 * np.pi * (hz * t % 1)).astype(np.float32)
        decay = np.exp(-t / DECAY_S).astype(np.float32)
        tone = np.zeros(t.size, np.float32)
        for n, weight in enumerate(PARTIALS, 1):
            if n * hz < rate / 2:  # upper partials fade first, as a string's do
                tone += weight * (SUSTAIN / n + (1 - SUSTAIN) * decay**n) * np.sin(n * phase)
        envelope = np.clip(np.minimum(t / ATTACK_S, (event.duration - t) / RELEASE_S + 1), 0, 1)
        level = LOUDNESS * (0.1 + 0.9 * event.intensity)
        mix[int(event.onset * rate) :][: t.size] += level * envelope**2 * tone
    return mix


def resampled(samples: Samples, rate: int, new_rate: int) -> Samples:
    """Good enough to listen to: a short average against aliasing, then interpolation."""
    window = np.hanning(2 * max(1, round(rate / new_rate)) + 1)
    smooth = np.convolve(samples, window / window.sum(), "same")
    times = np.arange(0, samples.size, rate / new_rate)
    return np.asarray(np.interp(times, np.arange(samples.size), smooth), np.float32)


def wav_bytes(samples: Samples, rate: int) -> bytes:
    """16-bit mono, turned down if it would clip."""
    gain = 32767 * 0.95 / max(0.95, float(np.abs(samples).max(initial=0)))
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as file:
        file.setparams((1, 2, rate, 0, "NONE", ""))
        file.writeframes((samples * gain).astype("<i2").tobytes())
    return buffer.getvalue()
