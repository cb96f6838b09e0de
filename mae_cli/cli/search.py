from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from mae_cli.cli import options as o
from mae_cli.cli.runs import RUNS
from mae_cli.cli.terminal import interval, progress, say, say_json, say_table, say_written


@o.config_options(o.SEED)
def search(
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
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Find the values that score best, and test them on other seeds. Run it again to resume."""
    from mae_cli.api import studies

    with progress("Searching") as report:
        result = studies.search(
            config, out or RUNS / config.stem, maximize=maximize, minimize=minimize,
            require=require or (), budget=budget, workers=workers, threads=threads,
            scheduler=scheduler, settings=settings, progress=report,
        )  # fmt: skip
    if as_json:
        say_json(result)
    else:
        values = {key: f"{value:.4g}" for key, value in result["values"].items()}
        values |= {key: f"none ({values[key]} is kept)" for key in result["without_effect"]}
        say_table(("key", "best value"), values.items())
        rows = (
            (name, result["tuned"].get(name), interval(best), interval(result["base"].get(name)))
            for name, best in result["best"].items()
        )
        say_table(("score", "best, as tuned", "best, on other seeds", "base, on those"), rows)
        say("Report the scores on other seeds. Those as tuned are biased by having been chosen.")
        say_written(result["out"], as_json)
    if not result["meets_requirements"]:
        raise Exit(1)
