from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mae_cli.cli import options as o
from mae_cli.cli.terminal import number, progress, say, say_json, say_table


@o.config_options(o.SEED)
def reproduce(
    figures: Annotated[
        list[str] | None, Argument(help="Any of fig1 to fig9, and claims. Default: all.")
    ] = None,
    out: Annotated[Path, Option("--out", "-o", help="The folder to write.")] = Path("runs/paper"),
    configs: Annotated[
        Path | None, Option(help="A folder of changed copies of the experiments' configs.")
    ] = None,
    seeds: Annotated[
        int, Option(min=2, max=10_000, help="Seeds for each claim; more leave fewer undecided.")
    ] = 20,
    threads: o.Threads = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Draw the paper's figures, and measure its claims."""
    from mae_cli._util.workers import Workers
    from mae_cli.studies.paper.lab import Lab
    from mae_cli.studies.paper.reproduce import reproduce
    from mae_cli.studies.paper.verdicts import tally

    with progress("Reproducing") as report:
        lab = Lab(configs, settings)
        workers = Workers.of(threads, report)
        files, claims, regime = reproduce(figures or [], out, lab, seeds, workers)
    if as_json:
        say_json({"out": out, "files": files, "claims": claims, "regime": regime})
        return
    if claims:
        header = ("id", "claim", "source", "measured", "95% interval", "criterion", "verdict")
        say_table(header, map(_row, claims))
        say_table(("quantity", "the paper", "ours"), (row.values() for row in regime))
        say("\n".join(tally(claims)))
    say(f"Wrote {len(files)} files in {out}")


def _row(claim: dict[str, Any]) -> tuple[object, ...]:
    cells = claim | {"interval": " to ".join(map(number, claim["interval"]))}
    names = ("id", "claim", "source", "measured", "interval", "criterion", "verdict")
    return tuple(cells[name] for name in names)
