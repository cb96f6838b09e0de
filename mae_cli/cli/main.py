"""The `mae` command, and what it does with errors."""

import io
import logging
import os
import signal
import sys
from functools import cache
from inspect import signature
from pathlib import Path
from typing import Annotated, Any, get_args

import typer
from typer.core import TyperCommand, TyperGroup

from mae_cli import __version__
from mae_cli._util.files import inputs_protected
from mae_cli._util.machine import tune_for_own_process
from mae_cli._util.messages import InputError, log
from mae_cli._util.shell import expanded
from mae_cli.cli import (
    configs,
    experiments,
    explore,
    inspect,
    predictions,
    recall,
    records,
    replays,
    studies,
    terminal,
)

TEXT_OR_PATH = ("clock", "tempo", "trials_table")  # options that name a file, and are kept as text


class _PlainFlags:
    """typer shows a flag as if it took a <bool>."""

    def get_params(self, ctx: Any) -> list[Any]:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _TakesPlugins:
    """Every command takes --plugin, since any may meet a run that needs one."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        options["params"] = [*(options.get("params") or ()), _plugin_option()]
        super().__init__(*arguments, **options)


@cache
def _plugin_option() -> Any:
    """typer makes it, on a command of its own, since its classes differ between releases."""
    text = "A script that registers scores or components."
    holder = typer.Typer(add_completion=False)
    option = typer.Option(metavar="FILE.py", expose_value=False, callback=_load_plugins, help=text)

    @holder.command()
    def command(plugin: Annotated[list[Path] | None, option] = None) -> None:
        pass

    return typer.main.get_command(holder).params[0]


def _load_plugins(paths: list[Path] | None) -> None:
    for path in paths or ():
        from mae_cli.config.plugins import load_file

        for name in expanded(str(path)):
            load_file(Path(name))


def _takes_paths(annotation: Any) -> bool:
    return annotation is Path or any(map(_takes_paths, get_args(annotation)))


class _Command(_PlainFlags, _TakesPlugins, TyperCommand):
    def invoke(self, ctx: Any) -> Any:
        """Expand the patterns in paths alone. typer would take --channels "EMG*" for one too."""
        for name, parameter in signature(self.callback or main).parameters.items():
            given = ctx.params.get(name)
            if not (given and (name in TEXT_OR_PATH or _takes_paths(parameter.annotation))):
                continue
            if isinstance(given, list | tuple):
                ctx.params[name] = [type(one)(path) for one in given for path in expanded(str(one))]
            elif len(paths := expanded(str(given))) == 1:
                ctx.params[name] = type(given)(paths[0])
        return super().invoke(ctx)


class _Group(_PlainFlags, _TakesPlugins, TyperGroup):
    pass


class _FirstByDefault(_Group):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not args or args[0] not in (*self.commands, *ctx.help_option_names):
            args = [next(iter(self.commands)), *args]
        return super().parse_args(ctx, args)


runs = typer.Typer(
    cls=_FirstByDefault, help="Find, compare, repeat or extract stored runs. Default: list."
)
runs.command("list", cls=_Command)(records.list_runs)
for action in (records.show, records.diff, records.repeat, records.extract):
    runs.command(cls=_Command)(action)

analyze = typer.Typer(
    cls=_FirstByDefault, help="Score, decode, draw or export a playback. Default: summary."
)
for command in (
    replays.summary, replays.notes, replays.decode, replays.plot, replays.report, studies.compare,
    studies.sensitivity, replays.export, predictions.timing,
    predictions.synchrony, predictions.doublets, predictions.speeds,
):  # fmt: skip
    analyze.command(cls=_Command)(command)

app = typer.Typer(
    cls=_Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)
for command in (
    experiments.mimic, explore.explore, experiments.learn, experiments.play, recall.recall,
    inspect.inspect, studies.reproduce, studies.sweep, studies.search,
    configs.init, configs.config, configs.schema,
):  # fmt: skip
    app.command(cls=_Command)(command)
app.add_typer(analyze, name="analyze")
app.add_typer(runs, name="runs")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mae {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Hopfield and Brody's sequence memory: learn in one trial, replay at any speed."""


def main(arguments: list[str] | None = None) -> None:
    # Nothing here needs a threaded BLAS, and its idle threads would slow our own and the workers'.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    tune_for_own_process()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives a file or a pipe its code page, which has no γ.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # unwind, so temporary files go
    log.handlers, log.propagate = [terminal.LogHandler()], False
    log.setLevel(logging.INFO)
    try:
        with inputs_protected():
            words = sys.argv[1:] if arguments is None else arguments
            app(words, prog_name="mae", obj=words)  # given words, typer expands none of them
    except (InputError, OSError, MemoryError) as error:
        cause = "out of memory" if isinstance(error, MemoryError) else error
        terminal.err.print(f"error: {terminal.plain(cause)}", style="red")
        sys.exit(2)
