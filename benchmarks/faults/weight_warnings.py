"""How often the warnings about a changed circuit agree with a real replay and its jitter control:

python -m benchmarks.faults.weight_warnings FOLDER

Half of the circuits are `paper`'s, on ten notes. The others are `ensemble`'s, on 24 s of one of
FOLDER's `folk/` tunes. The replay that judges a warning is of the whole sequence, and has a seed of
its own. A circuit works if that has F1 ≥ 0.75, and ≤ 0.3 under jitter.
"""

import argparse
import logging
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

import mae_cli as mae
from benchmarks.common import FIRST_SEED, opening, row, table
from mae_cli.config.document import value_at
from mae_cli.config.loading import load_config
from mae_cli.run.weight_check import weight_remark

# Each of these keys may be multiplied or divided by up to this much.
REACH = {
    "synapses.weight": 1.6,
    "synapses.depression": 2.5,
    "synapses.tau_off_ms": 1.5,
    "gamma_cells.tau_ms": 2.0,
    "learning.synapses": 1.6,
    "s_cells.noise_mv": 5.0,
    "s_cells.tau_ms": 1.4,
    "theta.peak": 2.0,
    "theta.interval_ms": 1.4,
}
CHANGED_KEYS, TUNE_S = 2, 24


def random_changes(preset: str, rng: np.random.Generator) -> dict[str, Any]:
    usual, changes = load_config(None, {"preset": preset}), {}
    for key in rng.choice(list(REACH), CHANGED_KEYS, replace=False).tolist():
        value = value_at(usual, key)
        changes[key] = type(value)(value * REACH[key] ** rng.uniform(-1, 1))
    return changes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--circuits", type=int, default=200)
    parser.add_argument("--seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    logging.getLogger("mae").setLevel(logging.ERROR)
    tunes, rng = sorted(arguments.folder.glob("folk/*.mid")), np.random.default_rng(arguments.seed)
    counts: Counter[tuple[str, bool, bool]] = Counter()
    for number in range(arguments.circuits):
        preset = ("paper", "ensemble")[number % 2]
        changes = random_changes(preset, rng)
        # In a third of the circuits, what can wait is changed at playback only.
        later = {k: v for k, v in changes.items() if number % 3 == 0 and k != "learning.synapses"}
        source, settings = None, {key: changes[key] for key in changes.keys() - later.keys()}
        if preset == "ensemble":
            source = tunes[rng.integers(len(tunes))]
            settings |= opening(source, TUNE_S)
        run = mae.learn(source, preset=preset, seed=arguments.seed + number, settings=settings)
        warned = weight_remark(mae.play(run, settings=later)) is not None
        intact, jittered = (
            mae.score(mae.play(run, seed=number, control=control, settings=later)).f1
            for control in (None, "jitter")
        )
        counts[preset, warned, intact >= 0.75 and jittered <= 0.3] += 1
    table("preset", "works, no warning", "fails, warned", "false warning", "missed fault")
    outcomes = ((False, True), (True, False), (True, True), (False, False))
    for preset in ("paper", "ensemble"):
        row(f"`{preset}`", *(counts[preset, *outcome] for outcome in outcomes))


if __name__ == "__main__":
    main()
