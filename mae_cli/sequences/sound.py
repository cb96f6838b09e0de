"""Notes from a recording of one voice or instrument, through Praat's pitch tracker."""

import logging
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mae_cli import limits
from mae_cli.errors import InputError, import_extra
from mae_cli.files import require_file
from mae_cli.sequences.events import Event, Events

Frames = NDArray[np.float64]
Recording = tuple[NDArray[np.float32], int]  # samples, and their rate
FRAME_S = 0.01
LOWEST_HZ, HIGHEST_HZ = 60.0, 2200.0
SHORTEST_FRAMES = 6
NOTE_COST = 6.0  # in semitone-frames: a new note must explain this much misfit
MISFIT_CAP = 1.5  # semitones; a glide or an octave slip costs no more than this a frame
GLIDE_FRAMES = 12
DIP_DB, DIP_FRAMES = 6.0, 10  # a dip this deep within this reach parts a repeated note
RANGE_DB = 40.0  # from the loudest note down to intensity 0
STEADY_TUNING = 0.5  # how closely notes must agree on an offset from concert pitch
log = logging.getLogger("mae")


def read_samples(path: Path) -> Recording:
    """A mono mix."""
    require_file(path, limits.SOUND_BYTES)
    soundfile = import_extra("soundfile", "audio")
    try:
        with soundfile.SoundFile(path) as file:
            if file.frames > limits.SOUND_SECONDS * file.samplerate:
                raise InputError(f"{path}: longer than {limits.SOUND_SECONDS} s, the limit")
            channels, rate = file.read(dtype="float32", always_2d=True), file.samplerate
    except soundfile.SoundFileError as error:
        raise InputError(
            f"{path}: not a WAV, FLAC, OGG or MP3 file that can be read: {error}"
        ) from None
    if not np.isfinite(channels).all():
        raise InputError(f"{path}: holds samples that are not finite numbers")
    mix, powers = channels.mean(axis=1), np.square(channels).sum(axis=0)
    cancelled = np.square(mix).sum() < 0.1 * powers.max()  # channels wired in opposite phase
    return (channels[:, powers.argmax()] if cancelled else mix), rate


def read_sound(path: Path) -> Events:
    samples, rate = read_samples(path)
    if samples.size < 2 * SHORTEST_FRAMES * FRAME_S * rate or not samples.any():
        return ()
    times, pitch, level_db = _track(samples, rate)
    spans = [
        (first + a, first + b)
        for first, end in _sounding(pitch, level_db)
        for a, b in _steady(pitch[first:end])
    ]
    if not spans:
        return ()
    pitches = np.array([np.median(pitch[a:b]) for a, b in spans])
    levels = np.array([np.quantile(level_db[a:b], 0.75) for a, b in spans])
    offset = _tuning(pitches, np.diff(spans)[:, 0])
    if abs(offset) >= 0.1:
        log.info(f"{path}: allowing for a tuning {100 * offset:+.0f} cents from concert pitch")
    intensities = np.clip(1 + (levels - levels.max()) / RANGE_DB, 1 / 127, 1).round(3).tolist()
    onsets = np.maximum(times - FRAME_S / 2, 0).round(4).tolist()
    return tuple(
        Event(str(round(note - offset)), onsets[a], round((b - a) * FRAME_S, 4), intensity)
        for (a, b), note, intensity in zip(spans, pitches.tolist(), intensities, strict=True)
    )


def _track(samples: NDArray[np.float32], rate: int) -> tuple[Frames, Frames, Frames]:
    """Each frame's time, MIDI pitch (NaN where there is none) and level."""
    centred = samples.astype(float) - samples.mean()
    track = (
        import_extra("parselmouth", "audio")
        .Sound(centred, rate)
        .to_pitch_ac(
            time_step=FRAME_S,
            pitch_floor=LOWEST_HZ,
            pitch_ceiling=min(HIGHEST_HZ, rate / 2),
            silence_threshold=0.015,
            octave_cost=0.02,
        )
    )
    times, hz = track.xs(), track.selected_array["frequency"]
    energy = np.concatenate([[0], np.cumsum(centred**2)])
    edges = np.clip(((times[:, None] + [-0.0125, 0.0125]) * rate).astype(int), 0, samples.size)
    level_db = 10 * np.log10(np.diff(energy[edges])[:, 0] / rate + 1e-14)
    return times, 69 + 12 * np.log2(np.where(hz > 0, hz, np.nan) / 440), level_db


def _sounding(pitch: Frames, level_db: Frames) -> list[tuple[int, int]]:
    """Stretches that have a pitch, cut at dips in level."""
    padded = np.pad(level_db, DIP_FRAMES, mode="edge")
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * DIP_FRAMES + 1)
    before, after = around[:, :DIP_FRAMES], around[:, DIP_FRAMES + 1 :]
    lowest = level_db <= around[:, DIP_FRAMES - 3 : DIP_FRAMES + 4].min(axis=1)
    dip = lowest & (level_db + DIP_DB < np.minimum(before.max(axis=1), after.max(axis=1)))
    on = np.isfinite(pitch) & ~dip & (level_db > level_db.max() - RANGE_DB)
    edges = np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [(first, end) for first, end in edges if end - first >= SHORTEST_FRAMES]


def _steady(pitch: Frames) -> list[tuple[int, int]]:
    """The cheapest fit of flat steps to a pitch contour (Viterbi), less its glides."""
    levels = np.arange(pitch.min(), pitch.max() + 0.1, 0.1)
    cost, began = np.zeros(levels.size), np.zeros(levels.size, int)
    best_began = np.zeros(pitch.size + 1, int)
    for frame, value in enumerate(pitch):
        fresh = cost.min() + NOTE_COST
        began[cost > fresh] = frame
        # Misfit within a vibrato's depth is cheap.
        cost = np.minimum(cost, fresh) + np.minimum((levels - value) ** 2, MISFIT_CAP)
        best_began[frame + 1] = began[cost.argmin()]
    cuts = [pitch.size]
    while cuts[-1] > 0:
        cuts.append(int(best_began[cuts[-1]]))
    notes: list[tuple[int, int]] = []
    start = 0
    for first, end in pairwise(reversed(cuts)):
        part = pitch[first:end]
        low, high = np.quantile(part, [0.2, 0.8])
        if part.size < SHORTEST_FRAMES or (part.size < GLIDE_FRAMES and high - low > 0.8):
            continue  # a glide belongs to the note that it leads to
        if notes and abs(np.median(part) - np.median(pitch[slice(*notes[-1])])) < 0.6:
            start = notes.pop()[0]
        notes.append((start, end))
        start = end
    return [*notes[:-1], (notes[-1][0] if notes else 0, pitch.size)]


def _tuning(pitches: Frames, frames: NDArray[np.int64]) -> float:
    """The singer's offset from concert pitch in semitones, if the notes agree on one."""
    mean = np.average(np.exp(2j * np.pi * pitches), weights=frames)
    return float(np.angle(mean) / (2 * np.pi)) if abs(mean) >= STEADY_TUNING else 0.0
