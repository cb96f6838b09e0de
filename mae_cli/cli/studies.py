"""The commands that run studies, and those that read their results."""

from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import mae_cli as mae
from mae_cli._util.machine import available_cores
from mae_cli._util.messages import InputError
from mae_cli.cli import options as o
from mae_cli.cli.files import RUNS, TABLE_SUFFIX, study_files, write_study_files
from mae_cli.cli.terminal import Output, interval, number, progress

if TYPE_CHECKING:
    from mae_cli.analysis.comparison import Comparison

WARM_UP = "mae_cli.studies.sweep.tasks:warm_up"
MOST_ROWS = 200


@o.command(o.SEED)
def sweep(
    say: Output,
    settings: o.Given,
    config: Annotated[Path, Argument(help="A config with a grid and a number of seeds.")],
    out: o.StudyOut = None,
    workers: o.WorkerCount = None,
    threads: o.WorkerThreads = 1,
    scheduler: o.Scheduler = None,
    scores_only: Annotated[bool, Option("--scores-only", help="Keep no run files.")] = False,
    skip_invalid: Annotated[
        bool, Option("--skip-invalid", help="Give a point that cannot run a row with its reason.")
    ] = False,
) -> None:
    """Run a grid of experiments. Run it again to finish what is missing, changed or failed."""
    from mae_cli.studies.sweep.pool import workers_started_early

    early = min(workers or available_cores(), max(1, available_cores() // threads))
    with nullcontext() if scheduler else workers_started_early(early, WARM_UP):
        from mae_cli.api.studies import swept

        with progress("Sweeping") as report:
            tally = swept(
                config, out or RUNS / config.stem, workers=workers, threads=threads,
                scheduler=scheduler, scores_only=scores_only, skip_invalid=skip_invalid,
                plugins=(), settings=settings, progress=report,
            )  # fmt: skip
    counts = f"{tally.reused} reused, {tally.ran} new, {tally.failed} failed"
    if tally.invalid:
        counts += f", {tally.invalid} invalid"
    say(f"{tally.runs} runs: {counts}.")
    if tally.warned:
        say(f"{tally.warned} have a warning, in the column `warnings`.")
    say.result(asdict(tally), out=tally.results)
    if tally.failed:
        raise Exit(1)


@o.command(o.SEED)
def search(
    say: Output,
    settings: o.Given,
    config: Annotated[Path, Argument(help="A config with the `ranges` to search.")],
    maximize: Annotated[str | None, Option(metavar="NAME", help="The score to raise.")] = None,
    minimize: Annotated[str | None, Option(metavar="NAME", help="The score to lower.")] = None,
    require: Annotated[
        list[str] | None, Option(help='A bound such as "jitter_f1<=0.3"; may be given again.')
    ] = None,
    budget: Annotated[int, Option(min=1, help="How many points to try.")] = 60,
    out: o.StudyOut = None,
    workers: o.WorkerCount = None,
    threads: o.WorkerThreads = 1,
    scheduler: o.Scheduler = None,
) -> None:
    """Find the values that score best, and test them on other seeds. Run it again to resume."""
    with progress("Searching") as report:
        result = mae.search(
            config, out or RUNS / config.stem, maximize=maximize, minimize=minimize,
            require=require or (), budget=budget, workers=workers, threads=threads,
            scheduler=scheduler, settings=settings, progress=report,
        )  # fmt: skip
    values = {key: f"{value:.4g}" for key, value in result["values"].items()}
    values |= {key: f"none ({values[key]} is kept)" for key in result["without_effect"]}
    say.table(("key", "best value"), values.items())
    rows = (
        (name, result["tuned"].get(name), interval(best), interval(result["base"].get(name)))
        for name, best in result["best"].items()
    )
    say.table(("score", "best, as tuned", "best, on other seeds", "base, on those"), rows)
    say("Report the scores on other seeds. Those as tuned are biased by having been chosen.")
    say.result(result, out=result["out"])
    if not result["meets_requirements"]:
        raise Exit(1)


@o.command(o.SEED)
def reproduce(
    say: Output,
    settings: o.Given,
    figures: Annotated[
        list[str] | None,
        Argument(help="Any of fig1 to fig9, claims and robustness. Default: all but the last."),
    ] = None,
    out: Annotated[Path, Option("--out", "-o", help="The folder to write.")] = Path("runs/paper"),
    configs: Annotated[
        Path | None, Option(help="A folder of changed copies of the experiments' configs.")
    ] = None,
    seeds: Annotated[
        int, Option(min=2, max=10_000, help="Seeds for each claim; more leave fewer undecided.")
    ] = 20,
    workers: Annotated[
        int | None,
        Option("--workers", "--threads", min=1, max=1024, help="Processes. Default: one a core."),
    ] = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Draw the paper's figures, and measure its claims. Run it again to resume."""
    from mae_cli.studies.paper.claims import tally
    from mae_cli.studies.paper.experiments import Experiments, edited_in
    from mae_cli.studies.paper.reproduce import local_components, reproduce
    from mae_cli.studies.sweep import executors

    paper = Experiments(edited_in(configs), settings)
    executor = executors.executor_for(workers, 1, scheduler, local_components(paper))
    with progress("Reproducing") as report:
        found = reproduce(figures or [], out, paper, seeds, executor, report)
    say.json(vars(found))
    if found.claims:
        header = ("id", "claim", "source", "measured", "95% interval", "criterion", "verdict")
        say.table(header, map(_row, found.claims))
        say.table(("quantity", "the paper", "ours"), (row.values() for row in found.regime))
        say(*tally(found.claims))
    if found.robustness:
        header_of_shares = ("id", "claim", "share of the circuits in which it holds")
        say.table(header_of_shares, (row.values() for row in found.robustness))
    say(f"Wrote {len(found.files)} files in {out}")


def _row(claim: dict[str, Any]) -> tuple[object, ...]:
    cells = claim | {"interval": " to ".join(map(number, claim["interval"]))}
    if claim["replaced_by"]:
        cells["verdict"] += f"; see {claim['replaced_by']}"
    names = ("id", "claim", "source", "measured", "interval", "criterion", "verdict")
    return tuple(cells[name] for name in names)


def _key(name: str, text: str) -> Any:
    return Option(name, metavar="KEY", help=text)


@o.command()
def compare(
    say: Output,
    paths: Annotated[list[Path], Argument(help="A sweep's folder, or several run files.")],
    scores: Annotated[
        list[str] | None, Option("--score", help="A score to show; may be given again.")
    ] = None,
    x: Annotated[str | None, _key("--x", "The key along x. Default: the first.")] = None,
    y: Annotated[str | None, _key("--y", "The key along y, which makes a map.")] = None,
    hue: Annotated[str | None, _key("--hue", "A curve for each of its values.")] = None,
    facet: Annotated[str | None, _key("--facet", "A panel for each of its values.")] = None,
    over: Annotated[
        list[str] | None, _key("--over", "Average over it; may be given again.")
    ] = None,
    baseline: Annotated[
        str | None, Option(metavar="KEY=VALUE", help="Show differences from it, paired by seed.")
    ] = None,
    out: o.StudyFile = None,
) -> None:
    """Means with confidence intervals, as a table and as curves or maps."""
    from mae_cli.analysis.comparison import compare_runs, compare_sweep

    is_sweep = len(paths) == 1 and (paths[0].is_dir() or paths[0].suffix == TABLE_SUFFIX)
    files = study_files(out, paths[0] if paths[0].is_dir() else None, "compare")
    roles = {"x": x, "y": y, "hue": hue, "facet": facet}
    if (over or baseline) and not is_sweep:
        raise InputError("--over and --baseline are for a sweep's folder")
    if any(roles.values()) and all(file.suffix.lower() == TABLE_SUFFIX for file in files):
        raise InputError("--x, --y, --hue and --facet are for a figure, and none is being written")
    if is_sweep:
        found = compare_sweep(paths[0], scores, over or (), baseline)
    else:
        found = compare_runs(paths, scores)
    files = write_study_files(files if found.points else [], found, roles, bool(out))
    say.json({**asdict(found), "out": files[0] if files else None})
    _show(say, found)
    done, planned = found.runs_done, found.runs_planned
    if is_sweep and done != planned:
        of = "" if planned is None else f" of {planned:,}"
        say(f"The sweep is unfinished: {done:,}{of} runs are done so far.")
    say(*(f"Wrote {file}" for file in files))


def _show(say: Output, found: "Comparison") -> None:
    from mae_cli.analysis.comparison import shown

    marks = ("tolerance_ms",) if found.tolerances_differ else ()
    rows = []
    for point in map(asdict, found.points[:MOST_ROWS]):
        cells = [*map(shown, point["values"]), point["n"], *map(point.get, marks)]
        rows.append([*cells, *map(interval, point["scores"].values())])
    say.table((*found.keys, "n", *marks, *found.scores), rows)
    if len(found.points) > MOST_ROWS:
        say(f"These are the first {MOST_ROWS} of {len(found.points):,} points.")
    if surviving := sum(bool(point.survives_jitter) for point in found.points):
        say(f"At {surviving} point(s), jitter fails to collapse the replay: rate plays a part.")
    say(*found.remarks())


@o.command()
def sensitivity(
    say: Output,
    path: Annotated[Path, Argument(help="The folder of a sweep with `ranges` and `samples`.")],
    score: Annotated[str, Option(help="The score to explain.")] = "f1",
    out: o.StudyFile = None,
) -> None:
    """Sobol indices: the share of a score's variance that each key explains."""
    from mae_cli.analysis.sensitivity import sensitivity_of

    files = study_files(out, path if path.is_dir() else None, "sensitivity")
    found = sensitivity_of(path, score)
    files, result = write_study_files(files, found, {}, bool(out)), asdict(found)
    say.json({**result, "out": files[0] if files else None})
    rows = ((key, *map(interval, indices.values())) for key, indices in result["keys"].items())
    say.table(("key", "alone (first)", "with its interactions (total)"), rows)
    say(" ".join([f"These are shares of the variance of {score}.", *found.remarks()]))
    say(*(f"Wrote {file}" for file in files))
