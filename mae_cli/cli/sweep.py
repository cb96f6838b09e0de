from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from mae_cli._util.machine import available_cores
from mae_cli.cli import options as o
from mae_cli.cli.runs import RUNS
from mae_cli.cli.terminal import progress, say, say_written

WARM_UP = "mae_cli.studies.sweep.tasks:warm_up"


@o.config_options(o.SEED)
def sweep(
    config: Annotated[Path, Argument(help="A config with a grid and a number of seeds.")],
    out: o.StudyOut = None,
    workers: o.WorkerCount = None,
    threads: o.WorkerThreads = 1,
    scheduler: o.Scheduler = None,
    scores_only: Annotated[bool, Option("--scores-only", help="Keep no run files.")] = False,
    skip_invalid: Annotated[
        bool, Option("--skip-invalid", help="Give a point that cannot run a row with its reason.")
    ] = False,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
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
    if not as_json:
        counts = f"{tally.reused} reused, {tally.ran} new, {tally.failed} failed"
        say(
            f"{tally.runs} runs: {counts}"
            + (f", {tally.invalid} invalid." if tally.invalid else ".")
        )
        if tally.warned:
            say(f"{tally.warned} have a warning, in the column `warnings`.")
    say_written(tally.results, as_json, **asdict(tally))
    if tally.failed:
        raise Exit(1)
