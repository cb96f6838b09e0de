"""Where would a failing claim of the paper's hold? python -m benchmarks.fidelity.failing_claims

Each row changes a setting or two. It gives the claims that they bear on, and then what it
costs. A claim that holds is in bold.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import fmean

from benchmarks.common import FIRST_SEED, row, table
from mae_cli.studies.paper import measures
from mae_cli.studies.paper.claims import CLAIMS
from mae_cli.studies.paper.lab import Lab
from mae_cli.studies.paper.spike_measures import repeats_lost, share_lost
from mae_cli.studies.paper.verdicts import judge

BY_ID = {claim.id: claim for claim in CLAIMS}
WEIGHT, CELLS, GAMMA = "synapses.weight", "s_cells.per_second", "playback.added_gamma_mv"
SWEEPS = (  # some claims' numbers, and the settings that they are tried at
    ((13,), [{"learning.trials": 3}]),
    ((47,), [{"gamma_cells.adapting_weight": 0.8}]),
    ((19, 44), [{CELLS: 50}, {CELLS: 30}]),
    ((28,), [{GAMMA: 0.1}]),
    ((52,), [{GAMMA: 1.2, WEIGHT: 0.07}]),
)
COSTS = {
    "learned F1": lambda lab: measures.f1(lab, "fig7"),
    "lost": lambda lab: share_lost(lab.play("fig7")),
    "repeated notes lost": lambda lab: repeats_lost(lab.play("fig9")),
    "left by jitter": measures.learned_left_by_jitter,
}


def one_seed(
    settings: dict[str, object], numbers: tuple[int, ...], seed: int
) -> list[float | None]:
    lab = Lab(None, {**settings, "record.s_cells": "none"}).for_seed(seed)
    return [measure(lab) for measure in (*(BY_ID[n].measure for n in numbers), *COSTS.values())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=60)
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().seeds)
    table("setting", "claim: measured", *COSTS)
    with ProcessPoolExecutor() as pool:
        for numbers, points in SWEEPS:
            for settings in points:
                by_seed = pool.map(partial(one_seed, settings, numbers), seeds)
                columns, cells = list(zip(*by_seed, strict=True)), []
                for number, own in zip(numbers, columns, strict=False):
                    verdict = judge(BY_ID[number], own)
                    text = f"{number}: {verdict['measured']:.2f}"
                    cells.append(f"**{text}**" if verdict["holds"] else text)
                costs = (fmean(cost or 0 for cost in own) for own in columns[len(numbers) :])
                words = ", ".join(f"`{key}` {value}".lower() for key, value in settings.items())
                row(words, ", ".join(cells), *costs)


if __name__ == "__main__":
    main()
