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
    seeds: Annotated[int, Option(min=2, max=10_000, help="Seeds for each claim.")] = 20,
    threads: o.Threads = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Draw the paper's figures, and measure its claims."""
    from mae_cli.experiments.paper.lab import Lab
    from mae_cli.experiments.paper.reproduce import reproduce
    from mae_cli.model.workers import Workers

    with progress("Reproducing") as report:
        lab = Lab(configs, settings)
        files, claims = reproduce(figures or [], out, lab, seeds, Workers.of(threads, report))
    if as_json:
        say_json({"out": out, "files": files, "claims": claims})
        return
    if claims:
        say_table(
            ("claim", "measured", "95% interval", "criterion", "holds"),
            (
                (c["claim"], c["measured"], " to ".join(map(number, c["interval"])), c["criterion"],
                 "yes" if c["holds"] else "NO")
                for c in claims
            ),
        )  # fmt: skip
    say(f"Wrote {len(files)} files in {out}")
