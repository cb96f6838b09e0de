"""The claims as a study: each seed is a task for the sweeps' workers, and is kept when done."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from mae_cli import __version__
from mae_cli._util.messages import InputError, log
from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Progress
from mae_cli.config import plugins
from mae_cli.model import source
from mae_cli.run.weight_check import WEIGHT
from mae_cli.storage.ledger import Entry
from mae_cli.studies.paper.claims import CLAIMS
from mae_cli.studies.paper.contests import FACTORS, SIDES, THETA, best_choice
from mae_cli.studies.paper.experiments import CONFIGS, Experiments
from mae_cli.studies.paper.regime import QUANTITIES
from mae_cli.studies.sweep import digests
from mae_cli.studies.sweep.executors import Executor
from mae_cli.studies.sweep.runner import WAIT, StudyFolder, TaskGroups, open_folder
from mae_cli.studies.sweep.tasks import Measurement

EXPERIMENTS = tuple(sorted(path.stem for path in CONFIGS.glob("*.yaml")))
FEWEST_TUNING_SEEDS, TUNING_SHARE = 4, 0.2  # the second is of the claims' seeds
WEIGHING, TUNING, MEASURING, FAULTS = "weighing", "tuning", "claims", "faults"


@dataclass(frozen=True)
class Measured:
    """What one circuit gave."""

    circuit: Experiments  # as it was tuned
    seeds: list[int]
    rows: list[dict[str, Any]]  # one a seed, by claim's number and by quantity's name

    def column(self, name: object) -> list[float | None]:
        return [row[str(name)] for row in self.rows]


def measure(
    circuits: list[Experiments], seeds: int, path: Path, executor: Executor, progress: Progress,
    reweigh: bool = False,
) -> list[Measured]:  # fmt: skip
    """Tune each circuit's weight, if asked, and its contests. Then measure it on other seeds."""
    tuning_seeds = min(seeds, max(FEWEST_TUNING_SEEDS, round(TUNING_SHARE * seeds)))
    done: dict[str, dict[str, Any]] = {}
    circuits = list(circuits)
    stages = [(TUNING, tuning_seeds), (MEASURING, seeds)]
    if reweigh:
        stages.insert(0, (WEIGHING, tuning_seeds))
    planned, tasks = len(circuits) * sum(count for _, count in stages), list[list[Measurement]]()

    def receive(entry: Entry) -> None:
        if entry.error:
            raise InputError(f"{path}: a seed of the claims failed: {entry.error}")
        done[entry.key] = entry.scores[0]
        progress(len(done) / planned)

    def rows_of(number: int) -> list[dict[str, Any]]:
        return [done[task.key] for task in tasks[number]]

    def groups(folder: StudyFolder) -> TaskGroups:
        for stage, count in stages:
            tasks[:] = [_tasks(circuit, stage, count) for circuit in circuits]
            yield from folder.measuring(chain(*tasks), receive)
            yield WAIT
            if stage != MEASURING:
                circuits[:] = [_tuned(own, stage, rows_of(n)) for n, own in enumerate(circuits)]

    with open_folder(path) as folder:
        folder.run(groups(folder), executor)
    return [
        Measured(circuit, _seeds(circuit, MEASURING, seeds), rows_of(number))
        for number, circuit in enumerate(circuits)
    ]


def _seeds(circuit: Experiments, stage: str, count: int) -> list[int]:
    root = Stream(circuit.config("fig7").seed)
    return [root.child(stage, number).integer() for number in range(count)]


def _tasks(circuit: Experiments, stage: str, count: int) -> list[Measurement]:
    """Each holds the text of any changed config, so that workers need no shared disk."""
    configs = [circuit.config(name) for name in EXPERIMENTS]
    own_code = (file.read_text("utf-8") for file in sorted(Path(__file__).parent.glob("*.py")))
    parts = (script.digest for config in configs for script in source.scripts_of(config))
    settings = (config.model_dump_json() for config in configs)
    code = *own_code, *parts, *digests.added_code()
    whole = digests.digest(__version__, stage, repr(circuit.tuned), *settings, *code)
    work = {WEIGHING: _weighing, TUNING: _tuning, MEASURING: _claims}[stage]
    return [
        Measurement(f"{whole}-{number}", partial(_on_seed, work, circuit, seed), plugins.loaded())
        for number, seed in enumerate(_seeds(circuit, stage, count))
    ]


def _on_seed(
    work: Callable[[Experiments], dict[str, Any]], circuit: Experiments, seed: int
) -> dict[str, Any]:
    return work(circuit.for_seed(seed))


def _weighing(paper: Experiments) -> dict[str, Any]:
    return _each(paper, [(THETA.name, THETA.trials)])


def _tuning(paper: Experiments) -> dict[str, Any]:
    return _each(paper, ((side.name, side.trials) for side in SIDES))


def _claims(paper: Experiments) -> dict[str, Any]:
    claims = [(str(claim.id), claim.measure) for claim in CLAIMS]
    return _each(paper, claims + [(quantity.name, quantity.measure) for quantity in QUANTITIES])


def _each(paper: Experiments, measures: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """A measure that a changed circuit does not allow has no value, and stops no other."""
    found: dict[str, Any] = {FAULTS: {}}
    for name, measure_of in measures:
        try:
            value = measure_of(paper)
            found[name] = value if isinstance(value, list | None) else _finite(value)
        except (InputError, ArithmeticError, LookupError, ValueError) as error:
            found[name], found[FAULTS][name] = None, str(error) or type(error).__name__
    return found


def _finite(value: float) -> float | None:
    return float(value) if abs(value) < float("inf") else None


def _tuned(circuit: Experiments, stage: str, by_seed: list[dict[str, Any]]) -> Experiments:
    """A circuit's one weight is that at which it best replays what it learned, as in Fig. 7."""
    trials = {own.name: [row[own.name] for row in by_seed if row.get(own.name)] for own in SIDES}
    choices = {name: best_choice(rows) for name, rows in trials.items() if rows}
    if stage == TUNING:
        return replace(circuit, tuned=choices)
    factor = FACTORS[choices[THETA.name]] if choices else 1.0
    return replace(circuit, factors={**circuit.factors, WEIGHT: factor})


def warn_of_faults(found: Measured) -> None:
    causes: dict[str, dict[str, None]] = {}
    for row in found.rows:
        for name, cause in row[FAULTS].items():
            if name.isdigit():
                causes.setdefault(cause, {})[name] = None
    for cause, names in causes.items():
        log.warning(f"claim {', '.join(names)} could not always be measured: {cause}")
