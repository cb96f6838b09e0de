"""Which keys matter: Sobol indices of a sampled study, by SALib."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError, import_extra, some
from mae_cli.analysis.comparison import check_score_name
from mae_cli.analysis.results_file import DESIGN, GridValues, design_in, open_results
from mae_cli.analysis.statistics import Estimate

RESAMPLES, BOOTSTRAP_SEED = 1000, 1
FEWEST_SAMPLES = 4
WIDEST_INTERVAL = 0.5  # of an index that says anything, since it lies between 0 and 1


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
        indices = [index for both in self.keys.values() for index in both.values()]
        if any(index.mean > 1 or index.high - index.low > WIDEST_INTERVAL for index in indices):
            remarks.append(
                "That is too few: a true index lies between 0 and 1, and some of these are above 1 "
                "or uncertain by half of that range. Four times the `samples` would halve the "
                "intervals."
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
                [key, *(x for own in indices.values() for x in (own.mean, own.low, own.high))]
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
        other_study = InputError(
            f"{path}: the {DESIGN} beside it is of another study, so its samples are unknown"
        )
        if not design and path.is_file() and path.with_name(DESIGN).exists():
            raise other_study
        if not design.get("samples"):
            raise InputError(f"{path}: is no Sobol sample; its sweep needs `ranges` and `samples`")
        check_score_name("--score", name, results.scores)
        sums, counts = np.zeros((2, design["points"]))
        for run in results.runs((name,)):
            if run.point >= counts.size:
                raise other_study
            value = run.means[name] if run.means else None
            sums[run.point] += np.nan if value is None else value
            counts[run.point] += 1
        if results.is_whole and (counts[-1] == 0 or counts.max() != design["seeds"]):
            raise other_study
    keys = design["sampled"]
    means = np.where(counts == design["seeds"], sums / design["seeds"], np.nan)
    blocks: Floats = means.reshape(design["samples"], len(keys) + 2, -1).mean(axis=2)
    # One base sample gives a point for each key, and two more. They only count together.
    whole = blocks[np.isfinite(blocks).all(axis=1)]
    if len(whole) < FEWEST_SAMPLES:
        raise InputError(
            f"{path}: only {len(whole)} of {len(blocks)} samples have {name} in every run, which "
            f"is too few for an index. It needs {FEWEST_SAMPLES}, and is rough below some hundreds"
        )
    if not np.ptp(whole[:, [0, -1]]):
        raise InputError(f"{path}: {name} does not vary, so it has no indices")
    found = sobol.analyze(unit_problem(keys), whole.ravel(), False, RESAMPLES, seed=BOOTSTRAP_SEED)

    def index(order: str, position: int) -> Estimate:
        mean, reach = float(found[order][position]) + 0.0, float(found[f"{order}_conf"][position])
        return Estimate(mean, mean - reach, mean + reach, len(whole))

    indices = {k: {"first": index("S1", n), "total": index("ST", n)} for n, k in enumerate(keys)}
    return Sensitivity(name, indices, len(whole), len(blocks) - len(whole), results.derived)
