"""Writing a figure that a command was asked for."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mae_cli._util.errors import InputError, import_extra
from mae_cli._util.files import inputs_read, write_whole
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
    from mae_cli.display.style import image_bytes

    figure.set_label(figure.get_label() or ", ".join(dict.fromkeys(map(_title, inputs_read()))))
    suffix = out.suffix if out and not out.is_dir() else default.suffix
    return store(image_bytes(figure, suffix), out, default)


def _title(path: Path) -> str:
    """How a figure names a file that its command has read."""
    from mae_cli.analysis.scoring.results_file import design_in
    from mae_cli.storage.record import published_name
    from mae_cli.storage.run_file import is_run_file, read_run, title_of

    if is_run_file(path):
        return title_of(read_run(path))
    if path.suffix == TABLE_SUFFIX and (record := design_in(path).get("record")):
        return f"study {record} ({published_name(path.parent)})"
    return published_name(path)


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
        logging.getLogger("mae").warning(f"no figure: {error}")
        return files[1:]
    return files


def write_study_files(files: list[Path], rows: list[list[Any]], draw: Callable[[], Any]) -> None:
    from mae_cli.inputs.tables.csv_text import csv_row

    for file in files:
        if file.suffix.lower() == TABLE_SUFFIX:
            write_whole(file, "".join(map(csv_row, rows)))
        else:
            store_figure(draw(), file, file)
