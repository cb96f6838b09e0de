"""Writing a figure that a command was asked for."""

from pathlib import Path
from typing import TYPE_CHECKING

from mae_cli._util.errors import import_extra
from mae_cli.cli.runs import check_out, store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def check_figure(out: Path | None) -> None:
    """Refuse, before any work, a figure that could not be written."""
    if out is not None:
        check_out(out, PLOT_SUFFIXES)
        import_extra("matplotlib", "plot")


def store_figure(figure: "Figure", out: Path | None, default: Path) -> Path:
    from mae_cli.display.style import image_bytes

    suffix = out.suffix if out and not out.is_dir() else default.suffix
    return store(image_bytes(figure, suffix), out, default)
