"""Decoding sound, through PyAV."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mae_cli import limits
from mae_cli.errors import InputError, import_extra
from mae_cli.files import require_file

Samples = NDArray[np.float32]
Sound = tuple[Samples, int]  # mono samples, and their rate
SOUND_MARKS = (
    rb"(RIFF|RF64)....WAVE|fLaC|OggS\0|ID3[\x02-\x04]|FORM....AIF|\0\0..ftyp"
    rb"|\x1a\x45\xdf\xa3|#!AMR|caff\0"
)
# Playlists are left out, since they would make the decoder open other files and addresses.
CONTAINERS = "wav,w64,flac,ogg,mp3,aiff,mov,matroska,aac,amr,caf,au,gsm"
CANCELLED = 0.1  # a mix this much weaker than its best channel has channels in opposite phase
MP3_DELAY_SAMPLES = 576 + 529  # the usual encoder's, and every decoder's
RIFF_SLACK_BYTES = 4096
log = logging.getLogger("mae")


def decode_window(path: Path, rate: int, start_s: float, duration_s: float | None) -> Sound:
    """A mono mix from `start_s`, which is silent before the file begins. No more is decoded."""
    require_file(path, limits.SOUND_BYTES)
    if duration_s is None or duration_s > limits.SOUND_SECONDS:
        _check_length(path, start_s)
    first = round(start_s * rate)
    end = first + round(min(duration_s or np.inf, limits.SOUND_SECONDS + 1) * rate)
    parts = [np.zeros((2, max(min(end, 0) - first, 0)), np.float32)]
    position = -round(_undeclared_delay_s(path) * rate)
    for block in _blocks(path, rate):
        if position + block.shape[1] > first:
            parts.append(block[:, max(max(first, 0) - position, 0) : max(end - position, 0)])
        position += block.shape[1]
        if position >= end:
            break
    if 0 < position <= first:
        raise InputError(f"{path}: ends at {position / rate:.3g} s, before --start")
    channels = np.concatenate(parts, axis=1)
    if not np.isfinite(channels).all():
        raise InputError(f"{path}: holds samples that are not finite numbers")
    mix, powers = channels.mean(axis=0), [np.dot(own, own) for own in channels]
    if np.dot(mix, mix) < CANCELLED * max(powers):
        return channels[np.argmax(powers)], rate
    return mix, rate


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
            with av.open(file, container_options=options, metadata_errors="ignore") as container:
                if not container.streams.audio:
                    raise InputError(f"{path}: holds no sound")
                yield container, container.streams.audio[0]
        except (av.FFmpegError, OSError) as error:
            raise InputError(
                f"{path}: not a sound file that can be read ({error.strerror})"
            ) from None


def _undeclared_delay_s(path: Path) -> float:
    """An MP3 that was written to a pipe lacks the header that tells how late its sound is."""
    with _opened(path) as (container, stream):
        if container.format.name == "mp3" and not stream.start_time and stream.rate:
            return float(MP3_DELAY_SAMPLES / stream.rate)
    return 0.0


def _check_length(path: Path, start_s: float) -> None:
    """By its packets, which is quick, and true whatever the header says."""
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
    """The sound, as arrays of two channels by samples."""
    av, damaged = import_extra("av", "audio"), 0
    resampler = av.AudioResampler("fltp", "stereo", rate, frame_size=rate)
    with _opened(path) as (container, stream):
        for packet in _packets(container, stream):
            try:
                frames = packet.decode()
            except av.InvalidDataError:
                damaged += 1
                continue
            for frame in frames:
                frame.pts = None
                yield from (block.to_ndarray() for block in resampler.resample(frame))
        yield from (block.to_ndarray() for block in resampler.resample(None))
    if damaged:
        log.warning(
            f"{path}: {damaged} damaged packet(s) were left out, so later notes may be early"
        )
