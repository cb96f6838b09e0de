"""The runs/ folder: finding the newest run, and naming new files."""

import re
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from mae_cli._util.files import refuse_inputs, require_writable, write_new, write_whole
from mae_cli._util.messages import InputError, log

if TYPE_CHECKING:
    from mae_cli.storage.run import Run

RUNS = Path("runs")


def open_network(path: Path | None) -> "tuple[Path, Run]":
    """Read a run to play. By default it is the newest one that `learn` stored."""
    from mae_cli.storage.run_file import read_run

    path = path or _newest("network") or _newest("playback")
    if path is None:
        raise InputError(f"no run in {RUNS}/; run `mae learn` first, or name a run file")
    return path, read_run(path)


def open_playback(path: Path | None) -> "tuple[Path, Run]":
    from mae_cli.storage.run_file import read_run

    path = path or _newest("playback")
    if path is None:
        raise InputError(
            f"no playback in {RUNS}/; run `mae learn` and `mae play`, or name a run file"
        )
    run = read_run(path)
    if run.playback is None:
        raise InputError(f"{path}: a network that has not been played; run `mae play {path}` first")
    return path, run


def _newest(kind: str) -> Path | None:
    from mae_cli.storage.run_file import kind_of_run

    files = (path for path in RUNS.glob("*.h5") if path.is_file())
    passed = None
    for path in sorted(files, key=lambda path: path.stat().st_mtime_ns, reverse=True):
        try:
            if kind_of_run(path) != kind:
                passed = passed or path
                continue
        except InputError as error:
            log.warning(f"passing over {error}")
            continue
        log.info(f"Using {path}")
        if passed and kind == "playback":
            log.warning(f"{passed} is newer, but has not been played")
        return path
    return None


def default_name(run: "Run") -> str:
    """A name for a run's file, such as 20260131-142500-tune-3x-reverse."""
    from mae_cli.storage.record import CONFIG

    configs = [file.name for step in run.record for file in step.files if file.role == CONFIG]
    names = [Path(name).stem for name in (*configs[-1:], run.config.sequence.file) if name]
    if run.config.cue:
        names[len(configs[-1:]) :] = [run.config.cue]
    words = [f"{datetime.now():%Y%m%d-%H%M%S}"]
    words += [
        re.sub(r"[^\w-]+", "_", name)[:40] for name in dict.fromkeys(names or [run.config.preset])
    ]
    if run.playback:
        speed = "tempo" if run.config.playback.tempo else f"{run.speed:g}x"
        words += [speed, "reverse" if run.reverse else "", run.control or ""]
    return "-".join(filter(None, words))


def store(content: str | bytes, out: Path | None, default: Path) -> Path:
    """Write a file and return its name. Only a name that the user gave may replace a file."""
    if out is None or out.is_dir():
        return write_new(default if out is None else out / default.name, content)
    write_whole(out, content)
    return out


def store_run(run: "Run", out: Path | None) -> Path:
    from mae_cli.run.records import file_of
    from mae_cli.storage.run import named_after

    path = store(file_of(run), out, RUNS / f"{default_name(run)}.h5")
    named_after(run, path)
    return path


def check_out(
    out: Path | None, suffixes: tuple[str, ...], *inputs: str | Path | None, flag: str = "--out"
) -> None:
    """Refuse, before any work, a name that is wrong, cannot be written or is an input's."""
    if out is None:
        return
    require_writable(out)
    if out.is_dir():
        return
    if suffixes and out.suffix.lower() not in suffixes:
        raise InputError(f"{flag} {out}: the suffix should be {' or '.join(suffixes)}")
    refuse_inputs(out, map(Path, filter(None, inputs)))
