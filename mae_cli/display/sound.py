"""A soft, struck tone for each event."""

import io
import wave

import numpy as np

from mae_cli._util import limits
from mae_cli._util.messages import InputError, import_extra
from mae_cli.inputs.sequence import Events, by_label, length
from mae_cli.inputs.sound.audio import Samples

PARTIALS = (1.0, 0.4, 0.2, 0.08, 0.04)
ATTACK_S, RELEASE_S, DECAY_S, SUSTAIN = 0.008, 0.06, 0.5, 0.3
LOUDNESS = 0.35
HEADROOM = 0.95
BLOCK = 2**16  # samples


def synthesise(events: Events, pitches: dict[str, int], rate: int) -> Samples:
    if length(events) > limits.SIMULATED_SECONDS:
        raise InputError(
            f"the sound would last more than {limits.SIMULATED_SECONDS:,} s, the limit"
        )
    mix = np.zeros(int((length(events) + RELEASE_S + 0.1) * rate), np.float32)
    release = np.linspace(1, 0, int(RELEASE_S * rate), dtype=np.float32) ** 2
    for label, notes in by_label(events).items():
        tone = _tone(pitches[label], max(event.duration for event in notes) + RELEASE_S, rate)
        for event in notes:
            level = LOUDNESS * (0.1 + 0.9 * event.intensity)
            note = np.float32(level) * tone[: int((event.duration + RELEASE_S) * rate)]
            note[-release.size :] *= release
            mix[int(event.onset * rate) :][: note.size] += note
    return mix


def _tone(pitch: int, seconds: float, rate: int) -> Samples:
    """A note that is held, from which each one of its pitch is cut."""
    t = np.arange(int(seconds * rate)) / rate
    hz = 440 * 2 ** ((pitch - 69) / 12)
    phase = (2 * np.pi * (hz * t % 1)).astype(np.float32)
    decay = np.exp(-t / DECAY_S).astype(np.float32)
    tone = np.zeros(t.size, np.float32)
    for n, weight in enumerate(PARTIALS, 1):
        if n * hz < rate / 2:  # upper partials fade first, as a string's do
            tone += weight * (SUSTAIN / n + (1 - SUSTAIN) * decay**n) * np.sin(n * phase)
    return tone * np.minimum(t / ATTACK_S, 1, dtype=np.float32) ** 2


def wav_bytes(samples: Samples, rate: int) -> bytes:
    """16-bit mono, turned down if it would clip."""
    peak = max(HEADROOM, float(samples.max(initial=0)), -float(samples.min(initial=0)))
    gain, buffer = 32767 * HEADROOM / peak, io.BytesIO()
    with wave.open(buffer, "wb") as file:
        file.setparams((1, 2, rate, 0, "NONE", ""))
        for first in range(0, samples.size, BLOCK):
            file.writeframesraw((samples[first : first + BLOCK] * gain).astype("<i2").tobytes())
    return buffer.getvalue()


def mp3_bytes(samples: Samples, rate: int, bits_a_second: int) -> bytes:
    av, buffer = import_extra("av", "audio"), io.BytesIO()
    with av.open(buffer, "w", format="mp3") as container:
        stream = container.add_stream("mp3", rate=rate, layout="mono", bit_rate=bits_a_second)
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples[None]), "fltp", "mono")
        frame.sample_rate = rate
        container.mux(stream.encode(frame) + stream.encode(None))
    return buffer.getvalue()
