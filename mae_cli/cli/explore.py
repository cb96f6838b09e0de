"""`mae explore`: the live page."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mae_cli._util.files import require_file
from mae_cli._util.messages import InputError, import_extra
from mae_cli.cli import options as o
from mae_cli.cli.files import is_run, open_network

if TYPE_CHECKING:
    from mae_cli.explore.experiment import Origin


@o.command(o.LEARNING, o.SEED, o.READING)
def explore(
    settings: o.Given,
    source: Annotated[
        Path | None,
        Argument(help="A tune, a config or a run file. Default: the paper's ten notes."),
    ] = None,
    port: Annotated[int, Option(min=0, max=65535, help="Default: any that is free.")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    public_address: Annotated[
        str | None, Option(metavar="URL", help="Where a proxy, such as JupyterHub, shows the page.")
    ] = None,
    threads: o.Threads = None,
) -> None:
    """Open a live page, on which you turn a knob and watch the circuit answer."""
    import asyncio
    import threading
    import webbrowser

    import_extra("tornado", "explore")
    from mae_cli.explore.server import Site

    site = Site(_origin(source, settings), port, threads, public_address)
    print(f"{site.address}\nThe page is at that address until you press Ctrl-C.", flush=True)
    if not no_browser:  # a browser in the terminal would not return
        threading.Thread(target=webbrowser.open, args=(site.address,), daemon=True).start()
    with suppress(KeyboardInterrupt):
        asyncio.run(site.serve())


def _origin(source: Path | None, settings: o.Given) -> "Origin":
    from mae_cli.config.document import as_typed
    from mae_cli.config.loading import document_for, resolve
    from mae_cli.explore.experiment import Origin

    if is_run(source):
        if keys := ", ".join(settings):
            raise InputError(f"{source}: a stored run opens as it is; type {keys} on the page")
        return Origin(source, open_network(source)[1])
    document = document_for(source, o.routed(source, settings))
    if file := resolve(document).sequence.file:
        require_file(Path(file))
    return Origin(source, None, document, {key: as_typed(value) for key, value in settings.items()})
