"""Notes from a recording of one voice or instrument."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mae_cli._util.arrays import Floats, Ints, runs_of
from mae_cli._util.messages import log
from mae_cli.config.protocol import Source
from mae_cli.inputs.sequence import Event, Reading
from mae_cli.inputs.sound.audio import decode_window
from mae_cli.inputs.sound.pitch import FRAME_S, RATE, PitchTrack, track

FrameSpan = tuple[int, int]  # of frames
CONTEXT_S = 0.5  # heard on each side of a window, to tell a note that begins in it from one held
SHORTEST_FRAMES = 6
BRIDGED_FRAMES = 5  # a click hides the pitch for no longer than this
NOTE_COST = 8.0  # in semitone-frames: a new note must explain this much misfit
MISFIT_CAP = 1.5  # semitones; a glide or an octave slip costs no more than this a frame
GLIDE_FRAMES, GLIDE_SEMITONES = 12, 0.3  # a shorter part that moves more is no note of its own
SLIP_FRAMES, SLIP_SEMITONES = 9, 13
HEART = (0.1, 0.7)  # as shares of a note
SAME_SEMITONES = 0.6
DIP_DB, DIP_FRAMES = 6.0, 10  # a dip this deep within this reach parts a repeated note
KNOCK_FRAMES, KNOCK_DB = 15, 2.0  # a shorter sound that falls by this much a frame is a knock
RANGE_DB = 40.0  # from the loudest note down to intensity 0
STEADY_TUNING = 0.5  # how closely notes must agree on an offset from concert pitch
ONSET_S = 0.01  # listeners place a sung onset a little after its pitch begins


def read_sound(path: Path, source: Source) -> Reading:
    first_s = max(source.start_s - CONTEXT_S, 0)
    span_s = None
    if source.duration_s is not None:
        span_s = max(source.start_s + source.duration_s - first_s, 0) + CONTEXT_S
    samples, _ = decode_window(path, RATE, first_s, span_s)
    if samples.size < 2 * SHORTEST_FRAMES * FRAME_S * RATE or not np.ptp(samples):
        return Reading((), "sound")
    return Reading(notes_of(path, track(samples), first_s), "sound")


def notes_of(path: Path, heard: PitchTrack, first_s: float) -> tuple[Event, ...]:
    pitch, level_db = _bridged(heard), heard.level_db
    spans = [
        (first + start, first + end)
        for first, last in _sounding(pitch, level_db)
        for start, end in _steady(pitch[first:last])
    ]
    if not spans:
        return ()
    spans = _without_slips(spans, pitch)
    levels = np.array([np.quantile(level_db[start:end], 0.75) for start, end in spans])
    audible = levels > levels.max() - RANGE_DB
    spans = [span for span, kept in zip(spans, audible, strict=True) if kept]
    levels = levels[audible]
    pitches = np.array([_pitch_of(pitch[start:end]) for start, end in spans])
    offset = _tuning(pitches, np.diff(spans)[:, 0])
    if abs(offset) >= 0.1:
        log.info(f"{path}: allowing for a tuning {100 * offset:+.0f} cents from concert pitch")
    intensities = np.clip(1 + (levels - levels.max()) / RANGE_DB, 1 / 127, 1).round(3).tolist()
    events = []
    for (start, end), note, intensity in zip(spans, pitches.tolist(), intensities, strict=True):
        onset = round(max(first_s + start * FRAME_S + ONSET_S, 0), 4)
        duration = round((end - start) * FRAME_S, 4)
        events.append(Event(str(round(note - offset)), onset, duration, intensity))
    return tuple(events)


def _pitch_of(contour: Floats) -> float:
    """Singers scoop into a note and fall off its end, so its pitch is that of its heart."""
    first, end = (round(share * contour.size) for share in HEART)
    return float(np.median(contour[first:end]))


def _without_slips(spans: list[FrameSpan], pitch: Floats) -> list[FrameSpan]:
    """Leave out brief notes that lie far from both neighbours: the tracker's slips."""
    pitches = [_pitch_of(pitch[start:end]) for start, end in spans]
    kept = []
    for number, (start, end) in enumerate(spans):
        beside = pitches[max(number - 1, 0) : number] + pitches[number + 1 : number + 2]
        leap = min((abs(pitches[number] - other) for other in beside), default=0)
        if end - start >= SLIP_FRAMES or leap <= SLIP_SEMITONES:
            kept.append((start, end))
    return kept or spans


def _bridged(heard: PitchTrack) -> Floats:
    """The pitch, carried over short gaps in which the sound is no softer than on either side."""
    pitch, level_db = heard.pitch.copy(), heard.level_db
    for first, end in runs_of(np.isnan(pitch)):
        if first == 0 or end == pitch.size or end - first > BRIDGED_FRAMES:
            continue
        if level_db[first:end].min() > min(level_db[first - 1], level_db[end]) - 1:
            pitch[first:end] = pitch[end]
    return pitch


def _sounding(pitch: Floats, level_db: Floats) -> list[FrameSpan]:
    """Stretches that have a pitch, cut at dips in level."""
    # A running median takes out clicks, so that the lull between two is no dip.
    calm = np.median(sliding_window_view(np.pad(level_db, 4, mode="edge"), 9), axis=1)
    around = sliding_window_view(np.pad(calm, DIP_FRAMES, mode="edge"), 2 * DIP_FRAMES + 1)
    before, after = around[:, :DIP_FRAMES], around[:, DIP_FRAMES + 1 :]
    lowest = level_db <= sliding_window_view(np.pad(level_db, 3, mode="edge"), 7).min(axis=1)
    dip = lowest & (level_db + DIP_DB < np.minimum(before.max(axis=1), after.max(axis=1)))
    stretches = runs_of(np.isfinite(pitch) & ~dip)
    long = ((first, end) for first, end in stretches if end - first >= SHORTEST_FRAMES)
    return [(first, end) for first, end in long if not _is_knock(level_db[first:end])]


def _is_knock(level_db: Floats) -> bool:
    falls = -np.diff(level_db)
    return level_db.size < KNOCK_FRAMES and float(np.quantile(falls, 0.3)) > KNOCK_DB


def _steps(pitch: Floats) -> list[int]:
    """The edges of the cheapest fit of flat steps to a pitch contour (Viterbi)."""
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
    return cuts[::-1]


def _steady(pitch: Floats) -> list[FrameSpan]:
    """The notes of one stretch. A glide belongs to the note that it leads to."""
    notes: list[FrameSpan] = []
    start = 0
    for first, end in pairwise(_steps(pitch)):
        part = pitch[first:end]
        low, high = np.quantile(part, [0.2, 0.8])
        if part.size < SHORTEST_FRAMES or (
            part.size < GLIDE_FRAMES and high - low > GLIDE_SEMITONES
        ):
            continue
        if notes and abs(np.median(part) - np.median(pitch[slice(*notes[-1])])) < SAME_SEMITONES:
            start = notes.pop()[0]
        notes.append((start, end))
        start = end
    if not notes:
        return [(0, pitch.size)] if pitch.size >= GLIDE_FRAMES else []
    return [*notes[:-1], (notes[-1][0], pitch.size)]


def _tuning(pitches: Floats, frames: Ints) -> float:
    """The singer's offset from concert pitch in semitones, if the notes agree on one."""
    mean = np.average(np.exp(2j * np.pi * pitches), weights=frames)
    return float(np.angle(mean) / (2 * np.pi)) if abs(mean) >= STEADY_TUNING else 0.0
