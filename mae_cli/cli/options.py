"""Options that several commands share, and the config keys that they set."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from mae_cli._util.messages import InputError
from mae_cli.cli.terminal import Output

if TYPE_CHECKING:
    from mae_cli.config.experiment import Config

READING_PANEL = "Reading the file"
RECORDING_PANEL = "Recorded neurons"
SequenceFile = Annotated[
    Path | None,
    Argument(help="A YAML config, or a MIDI, table or sound file. Default: the paper's ten notes."),
]
RunFile = Annotated[Path | None, Argument(help="A run file. Default: the newest in runs/.")]
Out = Annotated[Path | None, Option("--out", "-o", help="Where to write.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Threads = Annotated[int | None, Option(min=1, max=1024, help="Threads. Default: one a core.")]
WorkerCount = Annotated[
    int | None, Option("--workers", min=1, max=1024, help="Local processes. Default: one a core.")
]
WorkerThreads = Annotated[int, Option(min=1, max=1024, help="Threads in each worker.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
StudyOut = Annotated[
    Path | None, Option("--out", "-o", help="The study's folder. Default: runs/CONFIG.")
]
StudyFile = Annotated[
    Path | None,
    Option("--out", "-o", help="A figure, or a .csv of its numbers. Default: both, in DIR."),
]
TimeUnitOption = Annotated[str | None, Option(help="Unit of the table's times: s, ms, us or min.")]
Which = Annotated[int, Option("--trial", min=0, help="Which replay, from 0.")]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY.PATH=VALUE", help="Set any config key.")
]
Given = dict[str, Any]  # the settings that a command receives
Keyed = dict[str, tuple[str, Any]]  # option name -> config key, declaration


def _option(kind: Any, text: str, *names: str, panel: str | None = None) -> Any:
    return Annotated[kind | None, Option(*names, help=text, rich_help_panel=panel)]


def _reading(key: str, kind: Any, text: str, *names: str) -> tuple[str, Any]:
    return f"sequence.{key}", _option(kind, text, *names, panel=READING_PANEL)


def _playing(key: str, kind: Any, text: str, *names: str) -> tuple[str, Any]:
    return f"playback.{key}", _option(kind, text, *names)


def _recorded(key: str, text: str) -> tuple[str, Any]:
    return f"clock.recorded.{key}", _option(str, text, panel=RECORDING_PANEL)


SEED: Keyed = {"seed": ("seed", _option(int, "Seed of every random stream."))}
CUE: Keyed = {"cue": ("cue", _option(str, "The sequence's name, in a network of several."))}
# These read a table, which may be the sequence's or the recording's: see `routed`.
TABLE: Keyed = {
    "columns": _reading("columns", str, "A table's columns in order, such as onset,hz,duration."),
    "select": _reading("select", str, "Keep some rows, such as song=3 or delay=0.5..1."),
    "time_unit": _reading("time_unit", str, "Unit of a table's times: s, ms, us or min."),
    "rate": _reading("rate_hz", float, "Samples a second, if they are counted and not timed."),
    "encoding": _reading("encoding", str, "A table's encoding, if not Unicode."),
}
READING: Keyed = {
    "signals": _reading("signals", bool, "Read continuous signals, and not events.", "--signals"),
    "start": _reading("start_s", float, "Begin here, in seconds; this becomes time 0."),
    "duration": _reading("duration_s", float, "Keep this many seconds."),
    "track": _reading("track", int, "Read one MIDI track, from 1."),
    "channel": _reading("channel", int, "Read one MIDI channel, from 1."),
    "channels": _reading("channels", str, "The signals to take, such as biceps,knee*."),
    "envelope": _reading("envelope", bool, "Take each signal's amplitude.", "--envelope"),
    **TABLE,
}
PRESET: Keyed = {"preset": ("preset", _option(str, "paper, or ensemble (the default for a file)."))}
TRIALS: Keyed = {
    "trials_table": _recorded("trials_table", "A file of the trials, or an NWB table's name."),
    "cue_column": _recorded("cue_column", "The column of cue times. Default: the trials' starts."),
    "window": _recorded("window", "Seconds round each cue, such as --window=-0.5..2."),
}
CLOCK_HELP = "The neurons for the clock: a table, NWB, SONATA or a Phy folder."
LEARNING: Keyed = {
    **PRESET,
    **TRIALS,
    "clock": ("clock.recording", _option(str, CLOCK_HELP, panel=RECORDING_PANEL)),
    "designed": ("learning.designed", _option(bool, "Design the wiring; no STDP.", "--designed")),
}
PLAYING: Keyed = {
    "speed": _playing("speed", float, "Clock speed; 1 is as learned."),
    "reverse": _playing("reverse", bool, "Play backwards.", "--reverse/--forward"),
    "tempo": _playing("tempo", str, "A table of time and speed; 0 pauses, below 0 turns."),
    "trials": _playing("trials", int, "Number of replays."),
    "control": _playing("control", str, "jitter, shuffle, no-theta, unlearned, or your own."),
}
CONTROL: Keyed = {"control": _playing("control", str, "jitter, shuffle, no-theta, or your own.")}
PART: Keyed = {
    "start": _playing("start_s", float, "Play from here, in the sequence's own seconds."),
    "duration": _playing("duration_s", float, "Play this many of those seconds."),
}
PLAYBACK_SEED: Keyed = {"seed": _playing("seed", int, "Seed of the theta and noise.")}
TABLE_KEYS = {key for key, _ in TABLE.values()}
TRIALS_KEYS = {key for key, _ in TRIALS.values()}
Command = Callable[..., None]


def command(*groups: Keyed) -> Callable[[Command], Command]:
    """Give a command the options that its first parameters stand for.

    `say` stands for --json. `settings` stands for --set, and for these groups of options.
    """
    keyed = {name: option for group in groups for name, option in group.items()}

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def run(context: Context, **arguments: Any) -> None:
            if "say" in own:
                arguments["say"] = Output(arguments.pop("as_json"))
            if "settings" in own:
                from mae_cli.config.document import CommandLine, given, parse_settings

                options = given({key: arguments.pop(name) for name, (key, _) in keyed.items()})
                assigned = parse_settings(arguments.pop("assignments") or [])
                arguments["settings"] = CommandLine(assigned | options, context.obj or ())
            function(**arguments)

        own = inspect.signature(function).parameters
        parameters = [own[name] for name in own if name not in ("say", "settings")]
        if "say" in own:
            parameters.append(_keyword("as_json", Json, False))
        if "settings" in own:
            parameters += [_keyword(name, kind) for name, (_, kind) in keyed.items()]
            parameters.append(_keyword("assignments", Assignments))
        parameters.append(_keyword("context", Context))
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _keyword(name: str, kind: Any, default: Any = None) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)


def load_experiment(source: Path | None, settings: Given) -> "tuple[Config, str]":
    """The config, and why it has its preset."""
    from mae_cli.config import defaults, experiment, loading

    document = loading.document_for(source, routed(source, settings))
    return loading.resolve(document), defaults.chosen(experiment.keys_of(document.data))[1]


def routed(source: Path | None, settings: Given) -> Given:
    """Options for tables are the sequence's if that is one, and otherwise any recorded clock's."""
    from mae_cli.config.loading import load_config
    from mae_cli.inputs.sources import takes_table_options

    if not TABLE_KEYS & settings.keys():
        return settings
    config = load_config(source, settings)
    if config.clock.recording is None or takes_table_options(config.sequence):
        return settings
    return _for_recording(settings)


def means_recording(path: Path, settings: Given) -> bool:
    """Whether the one file that a command is given holds spikes."""
    from mae_cli.inputs.spikes.reading import is_recording

    if settings.get("sequence.signals"):
        return False
    if TRIALS_KEYS & settings.keys():
        return True
    columns, select = (settings.get(f"sequence.{key}") for key in ("columns", "select"))
    return is_recording(path, columns and str(columns), select and str(select))


def recording_config(path: Path, settings: Given) -> "Config":
    """For a command that reads a recording, and no sequence."""
    from mae_cli.config.loading import load_config

    its_own = _for_recording(settings)
    for name, (key, _) in READING.items():
        if key in its_own:
            cure = "; give --window FROM..TO" if name in ("start", "duration") else ""
            raise InputError(f"{path}: holds spikes, and --{name} is for a sequence{cure}")
    return load_config(None, its_own)


def _for_recording(settings: Given) -> Given:
    from mae_cli.config.document import CommandLine

    moved = {key: key.replace("sequence.", "clock.recorded.") for key in TABLE_KEYS}
    renamed = {moved.get(key, key): value for key, value in settings.items()}
    return CommandLine(renamed, getattr(settings, "words", ()))
