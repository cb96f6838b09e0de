from typing import Annotated, Any

from typer import Option

from mae_cli.cli import options as o
from mae_cli.cli.runs import check_out, open_playback, store
from mae_cli.cli.terminal import say_written


@o.config_options({})
def report(
    run: o.RunFile = None,
    out: o.Out = None,
    explain: Annotated[
        list[int] | None,
        Option(help="Also explain this note, as `notes` orders them from 0; may be given again."),
    ] = None,
    trial: o.TrialNumber = 0,
    threads: o.Threads = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Write one offline HTML page on which to see and hear the replay."""
    from mae_cli._util.workers import Workers
    from mae_cli.analysis.scores import reread
    from mae_cli.display.page import report_page

    check_out(out, (".html", ".htm"))
    path, played = open_playback(run)
    page = report_page(
        reread(played, settings), trial, Workers.of(threads), None, explain, lambda: path
    )
    say_written(store(page, out, path.with_suffix(".html")), as_json)
