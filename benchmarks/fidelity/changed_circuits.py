"""One change to `ensemble`, with and without `synapses.weight: auto`:

python -m benchmarks.fidelity.changed_circuits FOLDER

It takes the 2nd, 6th, 10th... MIDI file of FOLDER's `folk/` and `concert/`. None was tuned on.
"""

import argparse
import logging
import time
from pathlib import Path

from benchmarks.common import mean, row, table
from benchmarks.fidelity.music import SHORT_S, learn, replay
from mae_cli.model.calibration import auto_weight
from mae_cli.model.clock.passes import dial_of
from mae_cli.run.weight_check import checked

CHANGES = (
    ("learning.synapses", 30),
    ("learning.synapses", 20),
    ("learning.synapses", 45),
    ("gamma_cells.tau_ms", 4),
    ("synapses.depression", 0),
    ("synapses.depression", 0.14),
    ("s_cells.tau_ms", 10),
    ("synapses.tau_off_ms", 3),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    files = [f for name in ("folk", "concert") for f in sorted(folder.glob(f"{name}/*.mid"))[1::4]]
    logging.getLogger("mae").setLevel(logging.ERROR)
    table("change", "F1; under jitter", "warns", "`auto`", "F1; under jitter", "seconds")
    for key, value in CHANGES:
        runs = learn(files, SHORT_S, {key: value})
        network, began = runs[0].network, time.perf_counter()
        auto = auto_weight(runs[0].config, runs[0].config, dial_of(network))
        seconds, cells = time.perf_counter() - began, []
        for settings in ({}, {"synapses.weight": "auto"}):
            plays = (replay(runs, control=own, settings=settings) for own in (None, "jitter"))
            cells.append("; ".join(f"{mean(scores, 'f1'):.2f}" for scores in plays))
        warns = sum(not checked(run, run.config.synapses.weight).works for run in runs)
        row(
            f"`{key}` {value}",
            cells[0],
            f"{warns} of {len(runs)}",
            f"{auto:g}",
            cells[1],
            f"{seconds:.2f}",
        )


if __name__ == "__main__":
    main()
