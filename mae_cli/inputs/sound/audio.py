"""Decoding sound, through PyAV."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, groupby
from pathlib import Path
from typing import Any

import numpy as np

from mae_cli._util import limits
from mae_cli._util.arrays import Floats32
from mae_cli._util.files import require_file
from mae_cli._util.messages import InputError, import_extra, log

Samples = Floats32
Sound = tuple[Samples, int]  # mono samples, and their rate
SOUND_MARKS = (
    rb"(RIFF|RF64)....WAVE|fLaC|OggS\0|ID3[\x02-\x04]|FORM....AIF|\0\0..ftyp"
    rb"|\x1a\x45\xdf\xa3|#!AMR|caff\0"
)
# Playlists are left out, since they would make the decoder open other files and addresses.
CONTAINERS = "wav,w64,flac,ogg,mp3,aiff,mov,matroska,aac,amr,caf,au,gsm"
CANCELLED = 0.1  # a mix this much weaker than its best channel has silent or opposed channels
MP3_DELAY_SAMPLES = 576 + 529  # the usual encoder's, and every decoder's
RIFF_SLACK_BYTES = 4096
FIRST_LENIENT_PYAV = 19


def decode_window(path: Path, rate: int, start_s: float, duration_s: float | None) -> Sound:
    """A mono mix from `start_s`, which is silent before the file begins. No more is decoded."""
    require_file(path, limits.SOUND_BYTES)
    if duration_s is None or duration_s > limits.SOUND_SECONDS:
        _check_length(path, start_s)
    first = round(start_s * rate)
    end = first + round(min(duration_s or np.inf, limits.SOUND_SECONDS + 1) * rate)
    silence = np.zeros(max(min(end, 0) - first, 0), np.float32)
    mixes, powers = [silence], defaultdict[int, float](float)
    for block in _window(path, rate, first, end):
        if not np.isfinite(block).all():
            raise InputError(f"{path}: holds samples that are not finite numbers")
        mixes.append(block.mean(axis=0))
        for channel, samples in enumerate(block):
            powers[channel] += float(np.dot(samples, samples))
    mix = np.concatenate(mixes)
    if np.dot(mix, mix) >= CANCELLED * max(powers.values(), default=0):
        return mix, rate
    # Keeping every channel for this rare case would take much memory, so it is decoded again.
    best = max(powers, key=powers.__getitem__)
    alone = (block[min(best, len(block) - 1)].copy() for block in _window(path, rate, first, end))
    return np.concatenate([silence, *alone]), rate


def _window(path: Path, rate: int, first: int, end: int) -> Iterator[Samples]:
    """The blocks between two samples."""
    position = -round(_undeclared_delay_s(path) * rate)
    for block in _blocks(path, rate):
        if position + block.shape[1] > first:
            yield block[:, max(max(first, 0) - position, 0) : max(end - position, 0)]
        position += block.shape[1]
        if position >= end:
            break
    if 0 < position <= first:
        raise InputError(f"{path}: ends at {position / rate:.3g} s, before --start")


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Any]]:
    av = import_extra("av", "audio")
    options = {"format_whitelist": CONTAINERS, "protocol_whitelist": "file"}
    with path.open("rb") as file:
        head = file.read(8)
        # A recorder that was stopped, or wrote to a pipe, leaves a length that is too short.
        if (
            head[:4] == b"RIFF"
            and int.from_bytes(head[4:], "little") + RIFF_SLACK_BYTES < path.stat().st_size
        ):
            options["ignore_length"] = "1"
        file.seek(0)
        try:
            with av.open(file, container_options=options, **_lenient(av)) as container:
                if not container.streams.audio:
                    raise InputError(f"{path}: holds no sound")
                yield container, container.streams.audio[0]
        except (av.FFmpegError, OSError) as error:
            raise InputError(
                f"{path}: not a sound file that can be read ({error.strerror})"
            ) from None


def _lenient(av: Any) -> dict[str, str]:
    """Older PyAV must be told to pass over tags that are not UTF-8. Newer has no such option."""
    if int(av.__version__.partition(".")[0]) < FIRST_LENIENT_PYAV:
        return {"metadata_errors": "ignore"}
    return {}


def _undeclared_delay_s(path: Path) -> float:
    """An MP3 that was written to a pipe lacks the header that tells how late its sound is."""
    with _opened(path) as (container, stream):
        if container.format.name == "mp3" and not stream.start_time and stream.rate:
            return float(MP3_DELAY_SAMPLES / stream.rate)
    return 0.0


def _check_length(path: Path, start_s: float) -> None:
    """Refuse a sound that is too long. Its packets tell quickly, whatever its header says."""
    with _opened(path) as (container, stream):
        last = (start_s + limits.SOUND_SECONDS) / stream.time_base + (stream.start_time or 0)
        for packet in _packets(container, stream):
            if packet.pts is not None and packet.pts > last:
                raise InputError(
                    f"{path}: longer than {limits.SOUND_SECONDS} s, the limit; take a part of it "
                    "with --start and --duration"
                )


def _packets(container: Any, stream: Any) -> Iterator[Any]:
    """A file that was cut short ends where it can no longer be read."""
    av = import_extra("av", "audio")
    try:
        yield from container.demux(stream)
    except (av.InvalidDataError, av.EOFError):
        return


def _blocks(path: Path, rate: int) -> Iterator[Samples]:
    """The sound, as arrays of channels by samples. Its rate and channels may change midway.

    Every channel is kept, since FFmpeg's own downmix drops one that it takes for a subwoofer's.
    """
    av = import_extra("av", "audio")
    for _, frames in groupby(_frames(path), _kind):
        # Packed samples, since PyAV mishandles more than eight planes.
        resampler = av.AudioResampler("flt", None, rate, frame_size=rate)
        for frame in chain(frames, [None]):
            for block in resampler.resample(frame):
                yield block.to_ndarray().reshape(block.samples, -1).T


def _kind(frame: Any) -> tuple[str, str, int]:
    return frame.format.name, frame.layout.name, frame.sample_rate


def _frames(path: Path) -> Iterator[Any]:
    av, damaged = import_extra("av", "audio"), 0
    with _opened(path) as (container, stream):
        for packet in _packets(container, stream):
            try:
                frames = packet.decode()
            except av.InvalidDataError:
                damaged += 1
                continue
            for frame in frames:
                frame.pts = None
                yield frame
    if damaged:
        log.warning(
            f"{path}: {damaged} damaged packet(s) were left out, so later notes may be early"
        )
