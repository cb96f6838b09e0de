"""The files that commands open and write: runs, figures, and a study's tables."""

import hashlib
import re
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard

from mae_cli._util.files import inputs_read, refuse_inputs, require_writable, write_new, write_whole
from mae_cli._util.messages import InputError, import_extra, log
from mae_cli.cli.options import Given

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mae_cli.analysis.comparison import Comparison
    from mae_cli.analysis.sensitivity import Sensitivity
    from mae_cli.storage.run import Run

RUNS = Path("runs")
PLOT_SUFFIXES, TABLE_SUFFIX = (".png", ".svg", ".pdf"), ".csv"
LONGEST_WORD = 40  # in the name of a run


def is_run(path: Path | None) -> TypeGuard[Path]:
    from mae_cli.storage.run_file import is_run_file

    return path is not None and is_run_file(path)


def open_network(path: Path | None) -> "tuple[Path, Run]":
    """Read a run to play. By default it is the newest one that `learn` stored."""
    from mae_cli.storage.run_file import read_run

    path = path or _newest("network") or _newest("playback")
    if path is None:
        raise InputError(f"no run in {RUNS}/; run `mae learn` first, or name a run file")
    return path, read_run(path)


def open_playback(path: Path | None, settings: Given | None = None) -> "tuple[Path, Run]":
    """Read a played run, by default the newest. `settings` change how its spikes are read."""
    from mae_cli.analysis.scores import reread

    path = path or _newest("playback")
    if path is None:
        raise InputError(
            f"no playback in {RUNS}/; run `mae learn` and `mae play`, or name a run file"
        )
    run = open_network(path)[1]
    if run.playback is None:
        raise InputError(f"{path}: a network that has not been played; run `mae play {path}` first")
    return path, reread(run, settings) if settings else run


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
    names = [Path(configs[-1]).stem] if configs else []
    if run.config.cue:
        names.append(run.config.cue)
    elif run.config.sequence.file:
        names.append(Path(run.config.sequence.file).stem)
    words = [f"{datetime.now():%Y%m%d-%H%M%S}"]
    for name in dict.fromkeys(names or [run.config.preset]):
        words.append(re.sub(r"[^\w-]+", "_", name)[:LONGEST_WORD])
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


def check_figure(out: Path | None, flag: str = "--out") -> None:
    """Refuse, before any work, a figure that could not be written."""
    if out is not None:
        check_out(out, PLOT_SUFFIXES, flag=flag)
        import_extra("matplotlib", "plot")


def store_figure(figure: "Figure", out: Path | None, default: Path) -> Path:
    suffix = out.suffix if out and not out.is_dir() else default.suffix
    return store(_image(figure, suffix), out, default)


def _image(figure: "Figure", suffix: str) -> bytes:
    from mae_cli.display.style import image_bytes

    figure.set_label(figure.get_label() or ", ".join(dict.fromkeys(map(_title, inputs_read()))))
    return image_bytes(figure, suffix)


def _title(path: Path) -> str:
    """How a figure names a file that its command has read."""
    from mae_cli.analysis.results_file import study_title
    from mae_cli.storage import record, run

    if path.suffix == TABLE_SUFFIX:
        return study_title(path)
    return run.title_of(open_network(path)[1]) if is_run(path) else record.published_name(path)


def study_files(out: Path | None, folder: Path | None, stem: str) -> list[Path]:
    """Where a study's figure and its numbers go: to `out` alone, or else both to its folder."""
    suffixes = (*PLOT_SUFFIXES, TABLE_SUFFIX)
    check_out(out, suffixes)
    if out and out.is_dir():
        raise InputError(f"--out {out}: is a folder; name a {' or '.join(suffixes)} file")
    files = [out] if out else [folder / f"{stem}{end}" for end in (".png", TABLE_SUFFIX) if folder]
    try:
        if files and files[0].suffix.lower() != TABLE_SUFFIX:
            import_extra("matplotlib", "plot")
    except InputError as error:
        if out:
            raise
        log.warning(f"no figure: {error}")
        return files[1:]
    return files


def write_study_files(
    files: list[Path], found: "Comparison | Sensitivity", roles: dict[str, Any], are_named: bool
) -> list[Path]:
    """Return the files written. Unless the user named them, they are a favour, and may fail."""
    from mae_cli.inputs.tables.csv_text import csv_row

    rows, contents = found.rows(), {}
    for file in files:
        if file.suffix.lower() == TABLE_SUFFIX:
            contents[file] = "".join(map(csv_row, rows)).encode()
        else:
            from mae_cli.display.study_figures import study_figure

            contents[file] = _image(study_figure(found, roles), file.suffix)
    if are_named or not files:
        for file, content in contents.items():
            write_whole(file, content)
        return files
    try:
        return _write_beside_the_users(contents, csv_row(rows[0][-1:]).encode())
    except InputError as error:
        log.warning(f"{error}. --out can name a file elsewhere")
        return []


def _write_beside_the_users(contents: dict[Path, bytes], last_title: bytes) -> list[Path]:
    """Replace only what mae wrote and nobody has changed. Otherwise take a numbered name."""
    *_, table = contents
    register = table.with_name(f".{table.stem}.written")

    def digest(content: bytes) -> str:
        return hashlib.sha256(content).hexdigest()

    ours = register.read_text(errors="replace").split() if register.is_file() else []
    header = table.read_bytes().split(b"\n")[0] if table.is_file() else b""
    if not ours and header.endswith(b"," + last_title.rstrip(b"\n")):  # from before the register
        ours = [digest(file.read_bytes()) for file in contents if file.is_file()]

    def is_free(file: Path) -> bool:
        return not file.exists() or (file.is_file() and digest(file.read_bytes()) in ours)

    files, number = list(contents), 1
    while not all(map(is_free, files)):
        number += 1
        files = [file.with_stem(f"{file.stem}-{number}") for file in contents]
    write_whole(register, "\n".join(dict.fromkeys([*ours, *map(digest, contents.values())])))
    for file, content in zip(files, contents.values(), strict=True):
        write_whole(file, content)
    if number > 1:
        taken = next(file for file in contents if not is_free(file))
        log.warning(f"{taken} is not as mae wrote it, so it is left alone")
    return files
