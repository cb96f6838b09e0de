"""Which keys matter: Sobol indices of a sampled study, by SALib."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mae_cli._util.arrays import Floats
from mae_cli._util.errors import InputError, import_extra
from mae_cli.analysis.scoring.comparison import check_score_name
from mae_cli.analysis.scoring.results_file import GridValues, design_in, open_results
from mae_cli.analysis.scoring.statistics import Estimate
from mae_cli.inputs.tables.selection import some

RESAMPLES, BOOTSTRAP_SEED = 1000, 1
FEWEST_SAMPLES = 4


@dataclass(frozen=True)
class Sensitivity:
    score: str
    keys: dict[str, dict[str, Estimate]]  # each one's `first` and `total` index
    samples: int  # that were used
    left_out: int
    derived: GridValues

    def remarks(self) -> list[str]:
        remarks = [f"They are from {self.samples:,} base samples."]
        if self.left_out:
            remarks.append(
                f"{self.left_out:,} more are left out, since a run of theirs is missing, failed or "
                "has no such score. The indices describe only the rest of the ranges."
            )
        if self.derived:
            remarks.append(f"A key's index includes what is derived from it: {some(self.derived)}.")
        return remarks

    def rows(self) -> list[list[Any]]:
        """The indices under a header, each with its interval's ends."""
        titles = [order + end for order in ("first", "total") for end in ("", "_low", "_high")]
        rows: list[list[Any]] = [["key", *titles]]
        for key, indices in self.keys.items():
            rows.append(
                [key, *(x for one in indices.values() for x in (one.mean, one.low, one.high))]
            )
        return rows


def unit_problem(keys: list[str]) -> dict[str, Any]:
    """Some keys as SALib takes them. Each is sampled as a share of its range."""
    return {"num_vars": len(keys), "names": keys, "bounds": [[0, 1]] * len(keys)}


def sensitivity_of(path: Path, name: str) -> Sensitivity:
    """The indices of one score, which is first averaged over trials, seeds and any grid."""
    sobol = import_extra("SALib.analyze.sobol", "study")
    with open_results(path) as results:
        design = design_in(path)
        if not design.get("samples"):
            raise InputError(f"{path}: is no Sobol sample; its sweep needs `ranges` and `samples`")
        check_score_name("--score", name, results.scores)
        sums, counts = np.zeros((2, design["points"]))
        for run in results.runs((name,)):
            value = run.means[name] if run.means else None
            sums[run.point] += np.nan if value is None else value
            counts[run.point] += 1
    keys = design["sampled"]
    means = np.where(counts == design["seeds"], sums / design["seeds"], np.nan)
    blocks: Floats = means.reshape(design["samples"], len(keys) + 2, -1).mean(axis=2)
    # One base sample gives a point for each key, and two more. They only count together.
    whole = blocks[np.isfinite(blocks).all(axis=1)]
    if len(whole) < FEWEST_SAMPLES:
        raise InputError(
            f"{path}: only {len(whole)} of {len(blocks)} samples have {name} in every run, which "
            "is too few for an index"
        )
    if not np.ptp(whole[:, [0, -1]]):
        raise InputError(f"{path}: {name} does not vary, so it has no indices")
    found = sobol.analyze(unit_problem(keys), whole.ravel(), False, RESAMPLES, seed=BOOTSTRAP_SEED)

    def index(order: str, position: int) -> Estimate:
        mean, reach = float(found[order][position]) + 0.0, float(found[f"{order}_conf"][position])
        return Estimate(mean, mean - reach, mean + reach, len(whole))

    indices = {
        key: {"first": index("S1", n), "total": index("ST", n)} for n, key in enumerate(keys)
    }
    return Sensitivity(name, indices, len(whole), len(blocks) - len(whole), results.derived)
