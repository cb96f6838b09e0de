"""Write the figures, the claims, and the configs and numbers behind them."""

import json
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mae_cli._util.files import write_whole
from mae_cli._util.messages import InputError, import_extra, log
from mae_cli._util.workers import Progress
from mae_cli.analysis.statistics import mean_of
from mae_cli.config import components
from mae_cli.inputs.tables.csv_text import csv_row
from mae_cli.studies.paper import robustness, study
from mae_cli.studies.paper.claims import CLAIMS, DECIMALS, REPLACED_BY, judge
from mae_cli.studies.paper.contests import described
from mae_cli.studies.paper.experiments import CONFIGS, Experiments
from mae_cli.studies.paper.regime import QUANTITIES
from mae_cli.studies.sweep.executors import Executor

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURES = tuple(f"fig{number}" for number in range(1, 10))
OF_CLAIMS, ROBUSTNESS = "claims", "robustness"
CIRCUIT = Path(__file__).parent / "circuit.svg"  # the paper's Fig. 1c


@dataclass
class Replication:
    """What has been written into a folder, and found."""

    out: Path
    files: list[Path] = field(default_factory=list)
    claims: list[dict[str, Any]] = field(default_factory=list)
    regime: list[dict[str, Any]] = field(default_factory=list)  # the paper's quantities and ours
    robustness: list[dict[str, Any]] = field(default_factory=list)

    def write(self, name: str, content: str | bytes) -> None:
        self.files.append(self.out / name)
        write_whole(self.out / name, content)

    def write_json(self, name: str, value: Any) -> None:
        self.write(f"{name}.json", json.dumps(value, indent=2, ensure_ascii=False) + "\n")

    def write_figure(self, name: str, figure: "Figure", lines: Iterable[str]) -> None:
        from mae_cli.display.style import image_bytes

        self.write(f"{name}.csv", "".join(lines))
        for suffix in (".png", ".svg"):
            self.write(name + suffix, image_bytes(figure, suffix))


def local_components(paper: Experiments) -> list[str]:
    """The parts in use that are registered in this process alone."""
    used = components.filled(paper.config("fig7"))
    return [name for slot, name in used if components.is_local(slot.family, name)]


def reproduce(
    names: list[str], folder: Path, paper: Experiments, seeds: int, executor: Executor,
    progress: Progress,
) -> Replication:  # fmt: skip
    names = [f"fig{name}" if name.isdigit() else name.lower() for name in names]
    names = names or [*FIGURES, OF_CLAIMS]
    for name in names:
        if name not in (*FIGURES, OF_CLAIMS, ROBUSTNESS):
            known = f"{', '.join(FIGURES)}, {OF_CLAIMS} and {ROBUSTNESS}"
            raise InputError(f"no figure '{name}'; choose from {known}")
    figures = [name for name in FIGURES if name in names]
    if figures or ROBUSTNESS in names:
        import_extra("matplotlib", "plot")
    used = figures if set(names) <= set(FIGURES) else study.EXPERIMENTS
    for name in used:
        paper.config(name)  # refuse a bad config before any work
    found = Replication(folder)
    for name in used:
        if not (folder / f"configs/{name}.yaml").exists():  # it may hold the user's changes
            path = paper.edited[name].name if name in paper.edited else CONFIGS / f"{name}.yaml"
            found.write(f"configs/{name}.yaml", Path(path).read_bytes())
    undrawn = deque(figures)

    def draw_and_report(share: float) -> None:
        """This process draws while the workers measure."""
        progress(share)
        if undrawn:
            _write_figure(found, undrawn.popleft(), paper, is_alone=len(names) == 1)

    if OF_CLAIMS in names:
        _write_claims(found, study.measure([paper], seeds, folder, executor, draw_and_report)[0])
    if ROBUSTNESS in names:
        circuits = robustness.circuits_around(paper)
        measured = study.measure(circuits, seeds, folder, executor, draw_and_report, reweigh=True)
        lines = map(csv_row, robustness.table(measured))
        found.write_figure(ROBUSTNESS, robustness.figure_of(measured), lines)
        found.robustness = robustness.shares(measured)
        found.write_json(ROBUSTNESS, found.robustness)
    while undrawn:
        draw_and_report(1 - len(undrawn) / len(figures))
    return found


def _write_figure(found: Replication, name: str, paper: Experiments, is_alone: bool) -> None:
    from mae_cli.studies.paper import figures

    try:
        figure = figures.FIGURES[name](paper)
    except InputError as error:  # a part of one's own may not allow one panel
        if is_alone:
            raise
        log.warning(f"{name} is not drawn: {error}")
        return
    found.write_figure(name, figure, plotted(figure))
    if name == "fig1":
        found.write(CIRCUIT.name, CIRCUIT.read_bytes())


def _write_claims(found: Replication, measured: study.Measured) -> None:
    study.warn_of_faults(measured)
    found.claims = [judge(c, measured.column(c.id), REPLACED_BY.get(c.id)) for c in CLAIMS]
    for quantity in QUANTITIES:
        ours = mean_of(measured.column(quantity.name))
        mean = ours and round(ours, DECIMALS)
        found.regime.append({"quantity": quantity.name, "paper": quantity.paper, "ours": mean})
    found.write_json("claims", found.claims)
    found.write_json("regime", found.regime)
    found.write_json("tuned", {name: described(n) for name, n in measured.circuit.tuned.items()})
    header = ["seed", *(f"claim {claim.id}" for claim in CLAIMS)]
    rows = zip(measured.seeds, *(claim["values"] for claim in found.claims), strict=True)
    found.write("claims.csv", "".join(map(csv_row, [header, *rows])))


def plotted(figure: "Figure") -> Iterator[str]:
    """The lines of a table of every point that a figure draws. A shade has a `value`."""
    yield csv_row(("panel", "series", "x", "y", "value"))
    for axes in figure.axes:
        series: list[tuple[str, Any]] = []
        for line in axes.lines:
            if line.get_transform() == axes.transData:  # the others are guides
                series.append((str(line.get_label()), line.get_xydata()))
        for image in axes.images:
            values, (left, right, bottom, top) = np.asarray(image.get_array()), image.get_extent()
            rows, columns = np.indices(values.shape) + 0.5
            x = left + (right - left) * columns / values.shape[1]
            y = bottom + (top - bottom) * rows / values.shape[0]
            series.append(("shade", np.column_stack([x.ravel(), y.ravel(), values.ravel()])))
        for shapes in axes.collections:
            series += [("outline", np.asarray(path.vertices)) for path in shapes.get_paths()]
        for number, (label, points) in enumerate(series):
            name = f"{number}" if label.startswith("_") else f"{number} {label}"
            start = csv_row((axes.get_label(), name)).rstrip("\n").replace("%", "%%")
            pattern = start + (",%.6g,%.5g,%.5g\n" if points.shape[1] > 2 else ",%.6g,%.5g,\n")
            yield (pattern * len(points)) % tuple(points.ravel().tolist())
