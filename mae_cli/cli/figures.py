"""Writing a figure that a command was asked for."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mae_cli._util.files import inputs_read, write_whole
from mae_cli._util.messages import InputError, import_extra, log
from mae_cli.cli.runs import check_out, store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
TABLE_SUFFIX = ".csv"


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
    from mae_cli.storage.record import published_name
    from mae_cli.storage.run import title_of
    from mae_cli.storage.run_file import is_run_file, read_run

    if is_run_file(path):
        return title_of(read_run(path))
    return study_title(path) if path.suffix == TABLE_SUFFIX else published_name(path)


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
    files: list[Path], rows: list[list[Any]], draw: Callable[[], Any], are_named: bool
) -> list[Path]:
    """Return the files written. Unless the user named them, they are a favour, and may fail."""
    from mae_cli.inputs.tables.csv_text import csv_row

    table = "".join(map(csv_row, rows)).encode()
    contents = {
        file: table if file.suffix.lower() == TABLE_SUFFIX else _image(draw(), file.suffix)
        for file in files
    }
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
    if (
        not ours
        and table.is_file()
        and table.read_bytes().split(b"\n")[0].endswith(b"," + last_title.rstrip(b"\n"))
    ):  # an earlier release kept no register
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
