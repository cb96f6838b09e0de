from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mae_cli.cli import options as o
from mae_cli.cli.terminal import number, progress, say, say_json, say_table


@o.config_options(o.SEED)
def reproduce(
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
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Draw the paper's figures, and measure its claims. Run it again to resume."""
    from mae_cli.studies.paper.experiments import Experiments, edited_in
    from mae_cli.studies.paper.reproduce import local_components, reproduce
    from mae_cli.studies.paper.verdicts import tally
    from mae_cli.studies.sweep import executors

    paper = Experiments(edited_in(configs), settings)
    executor = executors.executor_for(workers, 1, scheduler, local_components(paper))
    with progress("Reproducing") as report:
        found = reproduce(figures or [], out, paper, seeds, executor, report)
    if as_json:
        say_json(vars(found))
        return
    if found.claims:
        header = ("id", "claim", "source", "measured", "95% interval", "criterion", "verdict")
        say_table(header, map(_row, found.claims))
        say_table(("quantity", "the paper", "ours"), (row.values() for row in found.regime))
        say("\n".join(tally(found.claims)))
    if found.robustness:
        header_of_shares = ("id", "claim", "share of the circuits in which it holds")
        say_table(header_of_shares, (row.values() for row in found.robustness))
    say(f"Wrote {len(found.files)} files in {out}")


def _row(claim: dict[str, Any]) -> tuple[object, ...]:
    cells = claim | {"interval": " to ".join(map(number, claim["interval"]))}
    if claim["replaced_by"]:
        cells["verdict"] += f"; see {claim['replaced_by']}"
    names = ("id", "claim", "source", "measured", "interval", "criterion", "verdict")
    return tuple(cells[name] for name in names)
