"""The analyses that take real data as well as a run: the paper's three predictions, and timing."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mae_cli._util.messages import InputError
from mae_cli.cli import options as o
from mae_cli.cli.files import check_figure, is_run, open_network, open_playback, store_figure
from mae_cli.cli.terminal import Output, number

if TYPE_CHECKING:
    from mae_cli.analysis.statistics import Finding
    from mae_cli.analysis.synchrony import Curve
    from mae_cli.analysis.timing import Timing
    from mae_cli.inputs.spikes.recording import Recording

SpikeFile = Annotated[
    Path | None, Argument(help="A run file or a recording. Default: the newest playback in runs/.")
]
Drawn = Annotated[
    Path | None, Option("--out", "-o", help="Draw the result too, as .png, .svg or .pdf.")
]


@o.command(o.TRIALS, o.TABLE, o.SEED)
def synchrony(say: Output, settings: o.Given, run: SpikeFile = None, out: Drawn = None) -> None:
    """How the synchrony of two cells falls with the difference in their input, or their rate."""
    from mae_cli.analysis.simulated import Simulated
    from mae_cli.analysis.synchrony import pair_synchrony

    check_figure(out)
    recording, seed = _open(run, settings, simulates=True)
    difference = "current" if isinstance(recording, Simulated) else "rate (Hz)"
    _show_curve(say, pair_synchrony(recording, seed), difference, out, "synchrony.png")


@o.command(o.TRIALS, o.TABLE, o.SEED)
def doublets(say: Output, settings: o.Given, run: SpikeFile = None, out: Drawn = None) -> None:
    """How first-spike synchrony follows the similarity of two cells' doublet intervals."""
    from mae_cli.analysis.synchrony import doublet_synchrony

    check_figure(out)
    _show_curve(say, doublet_synchrony(*_open(run, settings)), "interval (ms)", out, "doublets.png")


@o.command(o.TRIALS, o.TABLE, o.SEED)
def speeds(say: Output, settings: o.Given, run: SpikeFile = None, out: Drawn = None) -> None:
    """How single cells' estimates of each trial's speed correlate."""
    from mae_cli.analysis.simulated import Simulated
    from mae_cli.analysis.speeds import speed_agreement

    check_figure(out)
    recording, seed = _open(run, settings)
    found = speed_agreement(recording, seed)
    facts = asdict(found)
    facts |= facts.pop("finding")
    points = facts.pop("halves")
    names = ("speed, by half of the cells (standard units)", "speed, by the other half")
    if isinstance(recording, Simulated):
        facts["clock_speeds"], names = recording.clock_speeds, ("clock speed", "cells' median")
        points = list(zip(recording.clock_speeds, found.estimates, strict=True))
        say.table(("trial", *names), ((trial, *point) for trial, point in enumerate(points)))
    conclusion = f"Mean correlation between {found.cells:,} cells: {number(found.correlation)}. "
    conclusion += _in_words("That of their changes from trial to trial", found.finding)
    say(conclusion)
    if out:
        from mae_cli.display.recording_figures import scatter_figure

        out = store_figure(scatter_figure(points, names, conclusion), out, Path("speeds.png"))
    say.result(facts, out=out)


def _show_curve(say: Output, curve: "Curve", quantity: str, out: Path | None, name: str) -> None:
    difference = f"difference in {quantity}"
    header = (f"{difference}, from", "to", "synchrony", "coincidences", "by chance", "excess")
    rows = (
        (b.low, b.high, b.synchrony, b.coincidences, round(b.expected), b.excess, _span(b.interval))
        for b in curve.bins
    )
    say.table((*header, "95%"), rows)
    conclusion = f"Rank correlation of synchrony with the difference: {number(curve.trend)}. "
    conclusion += _in_words("Excess among alike pairs, minus that among the rest", curve.finding)
    say(conclusion)
    if out:
        from mae_cli.display.recording_figures import excess_figure

        out = store_figure(excess_figure(curve, difference, conclusion), out, Path(name))
    bins = list(map(asdict, curve.bins))
    say.result({"bins": bins, "trend": curve.trend, **asdict(curve.finding)}, out=out)


def _open(path: Path | None, settings: o.Given, simulates: bool = False) -> "tuple[Recording, int]":
    """The spikes, and a seed. A network that has not been played gives its learning trial."""
    from mae_cli.analysis.simulated import as_recording
    from mae_cli.inputs.spikes.reading import read_spikes
    from mae_cli.model.network import Playback
    from mae_cli.run.settling import require_components

    if path is not None and (not is_run(path) or o.TRIALS_KEYS & settings.keys()):
        config = o.recording_config(path, settings)
        return read_spikes(path, config.clock.recorded), config.seed
    if settings:
        raise InputError(f"{', '.join(settings)}: can be set here for a recording only")
    path, run = open_network(path) if path else open_playback(None)
    if simulates:
        require_components(run)
    return as_recording(run.playback or Playback(run.network, (run.learning,)), str(path)), 0


def _span(interval: tuple[float, float] | None) -> str:
    return " to ".join(f"{end:.3g}" for end in interval) if interval else "-"


def _in_words(subject: str, finding: "Finding") -> str:
    if finding.effect is None:
        return f"{subject}: {finding.verdict}."
    return f"{subject}: {finding.effect:.3g} (95%: {_span(finding.interval)}); {finding.verdict}."


@o.command()
def timing(
    say: Output,
    settings: o.Given,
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
    out: Drawn = None,
) -> None:
    """How timing error grows, in a replay's trials or in people's."""
    from mae_cli.analysis.timing import of_runs, of_table, timing_of

    check_figure(out)
    if source is not None and not is_run(source):
        if settings:
            raise InputError(f"{source}: is a table, and --set is for a run")
        productions = of_table(source, select, columns, time_unit)
    else:
        path, run = open_playback(source, settings)
        for flag, value in {"select": select, "columns": columns, "time-unit": time_unit}.items():
            if value:
                raise InputError(f"{path}: is a run, and --{flag} is for a table")
        productions = of_runs([run], str(path))
    found = timing_of(productions)
    sentences = _timing_in_words(found)
    say.table(("time (s)", "SD (ms)", "events"), map(astuple, found.scatter))
    say(*sentences)
    if out:
        from mae_cli.display.recording_figures import timing_figure

        figure = timing_figure(productions, found, " ".join(sentences))
        out = store_figure(figure, out, Path("timing.png"))
    say.result(asdict(found), out=out)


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
