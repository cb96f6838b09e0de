"""The analyses that take real data as well as a run: the paper's three predictions, and timing."""

from collections.abc import Callable
from dataclasses import asdict, astuple, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mae_cli._util.messages import InputError
from mae_cli.cli import options as o
from mae_cli.cli.files import check_figure, open_network, open_playback, store_figure
from mae_cli.cli.options import TRIALS_KEYS, recording_config
from mae_cli.cli.terminal import number, say, say_json, say_table, say_written

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mae_cli.analysis.statistics import Finding
    from mae_cli.analysis.synchrony import Curve
    from mae_cli.analysis.timing import Productions, Timing
    from mae_cli.inputs.spikes.recording import Recording

SpikeFile = Annotated[
    Path | None, Argument(help="A run file or a recording. Default: the newest playback in runs/.")
]
FigureFile = Annotated[
    Path | None, Option("--out", "-o", help="Draw the result too, as .png, .svg or .pdf.")
]


@dataclass(frozen=True)
class Result:
    """A result in each form that it can be asked for."""

    facts: dict[str, Any]
    header: tuple[str, ...]
    rows: list[tuple[Any, ...]]
    conclusion: str
    draw: "Callable[[Any], Figure]"  # takes the module of figures, which needs matplotlib


@o.config_options(o.TRIALS | o.TABLE | o.SEED)
def synchrony(
    run: SpikeFile = None,
    out: FigureFile = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """How the synchrony of two cells falls with the difference in their input, or their rate."""
    from mae_cli.analysis.simulated import Simulated
    from mae_cli.analysis.synchrony import pair_synchrony

    check_figure(out)
    recording, seed = _open(run, settings, simulates=True)
    difference = "current" if isinstance(recording, Simulated) else "rate (Hz)"
    result = _of_curve(pair_synchrony(recording, seed), f"difference in {difference}")
    _show(result, out, "synchrony", as_json)


@o.config_options(o.TRIALS | o.TABLE | o.SEED)
def doublets(
    run: SpikeFile = None,
    out: FigureFile = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """How first-spike synchrony follows the similarity of two cells' doublet intervals."""
    from mae_cli.analysis.synchrony import doublet_synchrony

    check_figure(out)
    curve = doublet_synchrony(*_open(run, settings))
    _show(_of_curve(curve, "difference in interval (ms)"), out, "doublets", as_json)


@o.config_options(o.TRIALS | o.TABLE | o.SEED)
def speeds(
    run: SpikeFile = None,
    out: FigureFile = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """How single cells' estimates of each trial's speed correlate."""
    from mae_cli.analysis.simulated import Simulated
    from mae_cli.analysis.speeds import speed_agreement

    check_figure(out)
    recording, seed = _open(run, settings)
    found = speed_agreement(recording, seed)
    facts = asdict(found)
    facts |= facts.pop("finding")
    points, rows = facts.pop("halves"), []
    names = ("speed, by half of the cells (standard units)", "speed, by the other half")
    if isinstance(recording, Simulated):
        facts["clock_speeds"], names = recording.clock_speeds, ("clock speed", "cells' median")
        points = list(zip(recording.clock_speeds, found.estimates, strict=True))
        rows = [(trial, *point) for trial, point in enumerate(points)]
    conclusion = (
        f"Mean correlation between {found.cells:,} cells: {number(found.correlation)}. "
        + _in_words("That of their changes from trial to trial", found.finding)
    )

    def draw(figures: Any) -> "Figure":
        return figures.scatter_figure(points, names, conclusion)

    _show(Result(facts, ("trial", *names), rows, conclusion, draw), out, "speeds", as_json)


def _open(
    path: Path | None, settings: dict[str, Any], simulates: bool = False
) -> "tuple[Recording, int]":
    """The spikes, and a seed. A network that has not been played gives its learning trial."""
    from mae_cli.analysis.simulated import as_recording
    from mae_cli.inputs.spikes.reading import read_spikes
    from mae_cli.model.network import Playback
    from mae_cli.run.settling import require_components
    from mae_cli.storage.run_file import is_run_file

    if path is not None and (not is_run_file(path) or TRIALS_KEYS & settings.keys()):
        config = recording_config(path, settings)
        return read_spikes(path, config.clock.recorded), config.seed
    if settings:
        raise InputError(f"{', '.join(settings)}: can be set here for a recording only")
    path, run = open_network(path) if path else open_playback(None)
    if simulates:
        require_components(run)
    return as_recording(run.playback or Playback(run.network, (run.learning,)), str(path)), 0


def _of_curve(curve: "Curve", difference: str) -> Result:
    conclusion = (
        f"Rank correlation of synchrony with the difference: {number(curve.trend)}. "
        + _in_words("Excess among alike pairs, minus that among the rest", curve.finding)
    )
    return Result(
        {"bins": list(map(asdict, curve.bins)), "trend": curve.trend, **asdict(curve.finding)},
        (f"{difference}, from", "to", "synchrony", "coincidences", "by chance", "excess", "95%"),
        [
            (
                b.low,
                b.high,
                b.synchrony,
                b.coincidences,
                round(b.expected),
                b.excess,
                _span(b.interval),
            )
            for b in curve.bins
        ],
        conclusion,
        lambda figures: figures.excess_figure(curve, difference, conclusion),
    )


def _span(interval: tuple[float, float] | None) -> str:
    return " to ".join(f"{end:.3g}" for end in interval) if interval else "-"


def _in_words(subject: str, finding: "Finding") -> str:
    if finding.effect is None:
        return f"{subject}: {finding.verdict}."
    return f"{subject}: {finding.effect:.3g} (95%: {_span(finding.interval)}); {finding.verdict}."


def _show(result: Result, out: Path | None, name: str, as_json: bool) -> None:
    written = {}
    if out:
        from mae_cli.display import recording_figures

        written["out"] = store_figure(result.draw(recording_figures), out, Path(f"{name}.png"))
    if as_json:
        say_json(result.facts | written)
        return
    if result.rows:
        say_table(result.header, result.rows)
    say(result.conclusion)
    if written:
        say_written(written["out"], as_json)


@o.config_options({})
def timing(
    source: Annotated[
        Path | None,
        Argument(help="A run with several trials, or a table of target and produced times."),
    ] = None,
    select: Annotated[
        str | None, Option(help="Keep some rows of a table, such as condition=random.")
    ] = None,
    columns: Annotated[
        str | None, Option(help="A table's columns in order, such as subject,target,produced.")
    ] = None,
    time_unit: o.TimeUnitOption = None,
    out: FigureFile = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """How timing error grows, in a replay's trials or in people's."""
    from mae_cli.analysis.timing import timing_of

    check_figure(out)
    productions = _productions(source, (select, columns, time_unit), settings)
    found, written = timing_of(productions), {}
    if out:
        from mae_cli.display.recording_figures import timing_figure

        figure = timing_figure(productions, found, " ".join(_timing_in_words(found)))
        written["out"] = store_figure(figure, out, Path("timing.png"))
    if as_json:
        say_json(asdict(found) | written)
        return
    say_table(("time (s)", "SD (ms)", "events"), map(astuple, found.scatter))
    say("\n".join(_timing_in_words(found)))
    if written:
        say_written(written["out"], as_json)


def _productions(
    path: Path | None, reading: tuple[str | None, ...], settings: dict[str, Any]
) -> "Productions":
    from mae_cli.analysis.scores import reread
    from mae_cli.analysis.timing import of_runs, of_table
    from mae_cli.storage.run_file import is_run_file

    if path is not None and not is_run_file(path):
        if settings:
            raise InputError(f"{path}: is a table, and --set is for a run")
        return of_table(path, *reading)
    path, run = open_playback(path)
    for flag, value in zip(("--select", "--columns", "--time-unit"), reading, strict=True):
        if value:
            raise InputError(f"{path}: is a run, and {flag} is for a table")
    return of_runs([reread(run, settings)], str(path))


def _timing_in_words(found: "Timing") -> list[str]:
    each = ", ".join(map(number, found.adjacent_correlations))
    floor = "-" if found.floor_ms is None else f"{found.floor_ms:.0f} ms"
    pull = f"{number(found.pull_to_mean)} (1 minus the intervals' slope)"
    if found.confounded:
        pull = (
            "cannot be separated from the reading of notes, since here the intervals go with the "
            "notes' durations or intensities. Learn notes of one duration and intensity to find it"
        )
    return [
        f"{found.events:,} events in {found.trials:,} trials; {found.missed:,} more are missing.",
        f"Weber fraction: {number(found.weber_fraction)}. Floor: {floor}.",
        f"Pull to the mean: {pull}.",
        f"Correlation of adjacent intervals' errors: {number(found.adjacent_correlation)}"
        + (f" (in turn: {each})." if each else "."),
    ]
