"""Write the figures, the claims and the configs behind them."""

import json
from pathlib import Path
from typing import Any

from mae_cli._util.errors import InputError, import_extra
from mae_cli._util.files import write_whole
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.analysis.scoring.statistics import estimate
from mae_cli.studies.paper.claims import CLAIMS
from mae_cli.studies.paper.lab import CONFIGS, Lab
from mae_cli.studies.paper.regime import QUANTITIES, Quantity
from mae_cli.studies.paper.verdicts import DECIMALS, judge

FIGURES = tuple(f"fig{number}" for number in range(1, 10))
CIRCUIT = Path(__file__).parent / "circuit.svg"  # the paper's Fig. 1c


def reproduce(
    names: list[str], folder: Path, lab: Lab, seeds: int, workers: Workers
) -> tuple[list[Path], list[dict[str, Any]], list[dict[str, Any]]]:
    """The files written, the claims, and the paper's quantities beside ours."""
    names = [f"fig{name}" if name.isdigit() else name.lower() for name in names] or [
        *FIGURES,
        "claims",
    ]
    for name in names:
        if name not in (*FIGURES, "claims"):
            raise InputError(f"no figure '{name}'; choose from {', '.join(FIGURES)} and claims")
    figures = [name for name in FIGURES if name in names]
    if figures:
        import_extra("matplotlib", "plot")
    used = sorted(path.stem for path in CONFIGS.glob("*.yaml")) if "claims" in names else figures
    for name in used:
        lab.config(name)  # refuse a bad config before any work
    files: list[Path] = []
    claims: list[dict[str, Any]] = []
    regime: list[dict[str, Any]] = []

    def write(name: str, content: str | bytes) -> None:
        files.append(folder / name)
        write_whole(folder / name, content)

    for name in used:
        if not (folder / f"configs/{name}.yaml").exists():  # it may hold the user's changes
            write(f"configs/{name}.yaml", lab.path(name).read_bytes())
    for name in figures:
        from mae_cli.display.style import image_bytes
        from mae_cli.studies.paper import mechanism_figures, sequence_figures

        figure = (mechanism_figures.FIGURES | sequence_figures.FIGURES)[name](lab)
        for suffix in (".png", ".svg"):
            write(name + suffix, image_bytes(figure, suffix))
    if "fig1" in names:
        write(CIRCUIT.name, CIRCUIT.read_bytes())
    if "claims" in names:
        claims, regime = measure_claims(lab, seeds, workers)
        for name, rows in (("claims.json", claims), ("regime.json", regime)):
            write(name, json.dumps(rows, indent=2, ensure_ascii=False) + "\n")
    return files, claims, regime


def measure_claims(
    lab: Lab, seeds: int, workers: Workers
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The claims' verdicts, and the quantities that the paper states, each over all seeds."""
    root, done = Stream(lab.config("fig7").seed), []

    def one_seed(number: int) -> list[float | None]:
        seeded = lab.for_seed(root.child("claims", number).integer())
        values = [item.measure(seeded) for item in (*CLAIMS, *QUANTITIES)]
        done.append(number)
        workers.progress(len(done) / seeds)
        return values

    columns = list(zip(*workers.map(one_seed, range(seeds)), strict=True))
    claims = list(map(judge, CLAIMS, columns))
    return claims, list(map(_beside_the_paper, QUANTITIES, columns[len(CLAIMS) :]))


def _beside_the_paper(quantity: Quantity, values: tuple[float | None, ...]) -> dict[str, Any]:
    found = estimate(values)
    return {
        "quantity": quantity.name,
        "paper": quantity.paper,
        "ours": found and round(found.mean, DECIMALS),
    }
