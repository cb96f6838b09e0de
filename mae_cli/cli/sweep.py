from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from mae_cli.cli import options as o
from mae_cli.cli.runs import RUNS
from mae_cli.cli.terminal import progress, say, say_written


@o.config_options(o.SEED)
def sweep(
    config: Annotated[Path, Argument(help="A config with a grid and a number of seeds.")],
    out: Annotated[
        Path | None, Option("--out", "-o", help="The sweep's folder. Default: runs/CONFIG.")
    ] = None,
    workers: Annotated[
        int | None, Option(min=1, max=1024, help="Local processes. Default: one a core.")
    ] = None,
    threads: Annotated[int, Option(min=1, max=1024, help="Threads in each worker.")] = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    scores_only: Annotated[bool, Option("--scores-only", help="Keep no run files.")] = False,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Run a grid of experiments. Run it again to finish what is missing, changed or failed."""
    from mae_cli.studies.sweep.executors import executor_for
    from mae_cli.studies.sweep.plan import load_plan
    from mae_cli.studies.sweep.runner import run_sweep

    plan = load_plan(config, settings, scores_only)
    executor = executor_for(workers, threads, scheduler)
    with progress("Sweeping") as report:
        tally = run_sweep(plan, out or RUNS / config.stem, executor, threads, report)
    if not as_json:
        say(f"{tally.runs} runs: {tally.reused} reused, {tally.ran} new, {tally.failed} failed.")
    say_written(tally.results, as_json, **asdict(tally))
    if tally.failed:
        raise Exit(1)
