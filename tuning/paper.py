"""Search the values that the paper omits: python tuning/paper.py STAGE

Each stage starts from the values given here, and from the preset for every other key. Its last
line is its result, which is copied into mae_cli/config/ before the next stage runs.
"""

import argparse
from dataclasses import dataclass, field
from functools import partial
from statistics import fmean

from search import Goal, Range, Values, search

from mae_cli.config import presets
from mae_cli.experiments.paper import measures, regime
from mae_cli.experiments.paper.claims import CLAIMS
from mae_cli.experiments.paper.lab import Lab
from mae_cli.model.workers import available_cores

CLAIM = {claim.id: claim.measure for claim in CLAIMS}
QUICKER = {"record.s_cells": "none", "decoder.cells": 200, "dt_ms": 0.2}


@dataclass(frozen=True)
class Stage:
    ranges: dict[str, Range]
    goals: dict[str, Goal]
    generations: int
    seeds: int
    mechanism: str | None = None  # whose own values these are
    step: float = 0.15


CIRCUIT = Stage(
    {
        "clock.field_width_s": Range(3, 4.2, 5.5, step=0.5),
        "s_cells.per_second": Range(80, 210, 245),
        "s_cells.noise_mv": Range(0.02, 0.13, 0.4),
        "s_cells.bias_mv": Range(4, 7.6, 10.5),
        "s_cells.drive_mv": Range(12, 20, 30),
        "s_cells.min_peak_current": Range(0.1, 0.3, 0.6),
        "s_cells.max_peak_current": Range(0.65, 0.95, 1.3),
        "synapses.weight": Range(0.06, 0.075, 0.09),
        "gamma_cells.adapting_leak": Range(0.3, 0.75, 0.9),
        "gamma_cells.adapting_rest_mv": Range(4, 8, 14),
        "gamma_cells.adaptation_per_mv": Range(0.5, 4, 8),
        "learning.design_span": Range(0.3, 0.9, 1),
        "learning.calcium_threshold": Range(0.1, 0.5, 1.2),
        "decoder.weight_mv": Range(0.5, 1.1, 2.5),
        "notes.gap_ms": Range(150, 270, 450),
        "notes.min_spikes": Range(0.5, 1.2, 3),
        "notes.smoothing_ms": Range(80, 190, 350),
        "notes.lead_ms": Range(-40, 20, 80),
        "notes.overhang_ms": Range(0, 90, 250),
    },
    {
        "4": Goal(CLAIM[4], 0.15, scale=0.08, weight=0.7),
        "7": Goal(CLAIM[7], 0.86, weight=2),
        "11": Goal(CLAIM[11], 0.85),
        "12": Goal(CLAIM[12], 0.15, at_most=True, scale=0.04),
        "13": Goal(CLAIM[13], 0.82, scale=0.05, weight=0.3),
        "16": Goal(CLAIM[16], 0.36, at_most=True, scale=0.08, weight=2),
        "17": Goal(CLAIM[17], 0.82, scale=0.06),
        "20": Goal(CLAIM[20], 0.82, scale=0.06),
        "24": Goal(CLAIM[24], 0.97, weight=4),
        "30": Goal(CLAIM[30], 0.95),
        "inside": Goal(lambda lab: regime.share_inside(lab.play("fig7")), 0.92, weight=3),
        "jitter": Goal(measures.learned_left_by_jitter, 0.03, at_most=True, scale=0.01),
    },
    generations=50,
    seeds=6,
)
STAGES = {"circuit": CIRCUIT}


def means(name: str, values: Values, seeds: list[int]) -> dict[str, float]:
    """Runs in a worker, where it stands `values` in for the preset's."""
    stage = STAGES[name]
    if stage.mechanism:
        presets.MECHANISM_VALUES["paper", stage.mechanism] = values
    else:
        presets.PRESETS["paper"] = values
    labs = [Lab(None, QUICKER).for_seed(seed) for seed in seeds]
    return {key: fmean(goal.measure(lab) or 0 for lab in labs) for key, goal in stage.goals.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stage", choices=STAGES)
    name = parser.parse_args().stage
    stage, cores = STAGES[name], available_cores()
    search(
        partial(means, name),
        stage.goals,
        stage.ranges,
        stage.generations,
        stage.seeds,
        cores,
        stage.step,
    )


if __name__ == "__main__":
    main()
