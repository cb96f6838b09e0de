from typing import Any

from mae_cli.cli import options as o
from mae_cli.cli.runs import check_out, open_playback, store
from mae_cli.cli.terminal import say_written
from mae_cli.errors import import_extra

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


@o.config_options({})
def plot(
    run: o.RunFile = None,
    out: o.Out = None,
    trial: o.TrialNumber = 0,
    threads: o.Threads = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Draw the target, the spikes, the decoder's trace and the notes, as .png, .svg or .pdf."""
    import_extra("matplotlib", "plot")
    from mae_cli.analysis.reread import reread
    from mae_cli.display.run_figure import run_figure
    from mae_cli.display.style import image_bytes
    from mae_cli.model.workers import Workers

    check_out(out, PLOT_SUFFIXES)
    path, played = open_playback(run)
    figure = run_figure(reread(played, settings), trial, Workers.of(threads))
    image = image_bytes(figure, out.suffix if out and not out.is_dir() else ".png")
    say_written(store(image, out, path.with_suffix(".png")), as_json)
