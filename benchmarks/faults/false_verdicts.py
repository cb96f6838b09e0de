"""How often a verdict or an interval is wrong, on made-up data:

python -m benchmarks.faults.false_verdicts

The spikes are independent Poisson trains, so every verdict but "no effect found" is false. The last
rows have a real effect, and there the count is of the runs that find it.
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.common import FIRST_SEED, row, table
from mae_cli.analysis.scores import mean_score
from mae_cli.analysis.speeds import speed_agreement
from mae_cli.analysis.statistics import estimate
from mae_cli.analysis.synchrony import doublet_synchrony, pair_synchrony
from mae_cli.inputs.spikes.recording import Recording
from mae_cli.studies.paper.claims import UNDECIDED, Claim, judge
from tests.helpers.recordings import trials_of

THETA_HZ = 8
Draw = Callable[[np.random.Generator, int], np.ndarray]
VALUES: dict[str, tuple[Draw, float]] = {  # each with its true mean
    "normal": (lambda rng, n: rng.normal(size=n), 0.0),
    "exponential": (lambda rng, n: rng.exponential(size=n), 1.0),
    "share of ten notes, mean 0.97": (lambda rng, n: rng.binomial(10, 0.97, n) / 10, 0.97),
    "share of three notes, mean 0.85": (lambda rng, n: rng.binomial(3, 0.85, n) / 3, 0.85),
}
SIZES = (2, 3, 5, 10, 20, 200)
SPIKES = (
    ("synchrony", {"trials": 3, "units": 40, "length_s": 0.4}),
    ("synchrony", {"trials": 1, "units": 25}),
    ("synchrony", {"trials": 3}),
    ("synchrony", {"trials": 20, "units": 5}),
    ("synchrony", {"trials": 20, "gain": 0.5}),
    ("doublets", {"trials": 3, "units": 40}),
    ("doublets", {"trials": 20, "units": 20}),
    ("speeds", {"trials": 8, "units": 3}),
    ("speeds", {"trials": 8}),
    ("speeds", {"trials": 60}),
    ("speeds", {"trials": 8, "gain": 0.5}),
    ("speeds", {"trials": 60, "gain": 0.5}),
    ("speeds", {"trials": 8, "drift_s": 0.3}),
    ("speeds", {"trials": 60, "drift_s": 0.3}),
    ("speeds", {"trials": 20, "speed": 0.1}),
    ("speeds", {"trials": 60, "speed": 0.1}),
)


def with_theta(recording: Recording) -> Recording:
    return replace(recording, theta=THETA_HZ * recording.time_s)


ANALYSES = {
    "synchrony": pair_synchrony,
    "doublets": lambda recording, seed: doublet_synchrony(with_theta(recording), seed),
    "speeds": speed_agreement,
}


def verdict(analysis: str, kind: dict[str, float], seed: int) -> str:
    recording = trials_of(np.random.default_rng(seed), **kind)
    return ANALYSES[analysis](recording, seed + 1).finding.verdict


def misses(name: str, values: np.ndarray) -> tuple[bool, bool]:
    """Whether the interval misses the truth, and whether a claim bounded by it is decided."""
    truth = VALUES[name][1]
    notes = {"ten": 10, "three": 3}.get(name.split()[2]) if name.startswith("share") else None
    found = mean_score("recall", values, notes) if notes else estimate(values)
    assert found is not None
    claim = Claim(0, "", "", "", lambda _: None, low=truth)
    decided = judge(claim, values.tolist())["verdict"] != UNDECIDED
    return not found.low <= truth <= found.high, decided


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    runs, rng = arguments.runs, np.random.default_rng(arguments.first_seed)
    table("values: % of intervals that miss / of false verdicts", *(f"n = {n}" for n in SIZES))
    for name, (draw, _) in VALUES.items():
        shares = (np.mean([misses(name, draw(rng, n)) for _ in range(runs)], 0) for n in SIZES)
        row(name, *(f"{100 * missed:.1f} / {100 * false:.1f}" for missed, false in shares))
    table("analysis", "spikes", "% too few to tell", "% with a verdict of an effect")
    seeds = range(arguments.first_seed, arguments.first_seed + runs)
    with ProcessPoolExecutor() as pool:
        for analysis, kind in SPIKES:
            found = np.array(list(pool.map(partial(verdict, analysis, kind), seeds, chunksize=20)))
            few, none = np.char.startswith(found, "too few"), found == "no effect found"
            words = ", ".join(f"{key} {value}" for key, value in kind.items())
            row(analysis, words, f"{100 * few.mean():.1f}", f"{100 * (~few & ~none).mean():.1f}")


if __name__ == "__main__":
    main()
