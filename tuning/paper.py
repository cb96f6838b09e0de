"""Search the values that the paper omits: python tuning/paper.py STAGE

A stage prints its goals as it goes, and then its result, which is what the preset holds. Keys
that a stage does not search come from the preset, so the stages were run in the order given here.
"""

import argparse
import json
from collections.abc import Callable
from functools import partial
from statistics import fmean

from search import Goal, Measured, Range, Search, Values

from mae_cli.analysis.notes import decode
from mae_cli.analysis.scores import match
from mae_cli.config import presets
from mae_cli.experiments.paper import measures, regime
from mae_cli.experiments.paper.claims import CLAIMS
from mae_cli.experiments.paper.lab import Lab

QUICKER = {"record.s_cells": "none", "decoder.cells": 100, "dt_ms": 0.2}
WIDER_TOLERANCES_MS = (100, 200, 400, 800)


def loose_f1(name: str, lab: Lab) -> float:
    run = lab.play_under(lab.learn("fig4"), name)
    notes = decode(run.played())
    hits = [len(match(run.target, notes, ms / 1000)) for ms in WIDER_TOLERANCES_MS]
    return 2 * fmean(hits) / (len(run.target) + len(notes))


# A goal is named by its claim's number, or here.
MEASURES: dict[str, Callable[[Lab], float | None]] = {
    **{str(claim.id): claim.measure for claim in CLAIMS},
    **{f"{name}, loosely": partial(loose_f1, name) for name in measures.MECHANISMS},
    "inside": lambda lab: regime.share_inside(lab.play("fig7")),
    "jitter": measures.learned_left_by_jitter,
}


def measure(goals: list[str], mechanism: str | None, values: Values, seeds: list[int]) -> Measured:
    """Runs in a worker, where `values` stand in for the preset's, or for one mechanism's."""
    if mechanism:
        presets.MECHANISM_VALUES["paper", mechanism] = values
    else:
        # The preset's ring is slower only to be quicker to integrate; the fields are the same.
        presets.PRESETS["paper"] = values | {"clock.ring.tau_ms": 10}
    labs = [Lab(None, QUICKER).for_seed(seed) for seed in seeds]
    return {name: fmean(MEASURES[name](lab) or 0 for lab in labs) for name in goals}


def search(
    goals: dict[str, Goal], ranges: dict[str, Range], mechanism: str | None = None
) -> Search:
    return Search(partial(measure, list(goals), mechanism), goals, ranges)


# A claim needs its whole interval over 20 seeds, so each aim lies that far beyond its bound.
CIRCUIT = search(
    {
        "4": Goal(0.11, 0.03),
        "5": Goal(0.93, 0.03),
        "7": Goal(0.86, 0.015, weight=3),
        "12": Goal(0.15, 0.02, at_most=True, weight=1.5),
        "14": Goal(-0.02, 0.01),
        "16": Goal(0.38, 0.03, at_most=True, weight=3),
        "17": Goal(0.79, 0.03),
        "19": Goal(0.41, 0.03, at_most=True, weight=3),
        "20": Goal(0.79, 0.03),
        "24": Goal(0.965, 0.012, weight=3),
        "inside": Goal(0.908, 0.007, weight=3),
        "jitter": Goal(0.05, 0.01, at_most=True, weight=3),
    },
    {
        "clock.field_width_s": Range(7, 9, step=1),
        "s_cells.per_second": Range(55, 105),
        "s_cells.noise_mv": Range(0.03, 0.15),
        "s_cells.bias_mv": Range(6.4, 7.4),
        "s_cells.drive_mv": Range(18.5, 21.5),
        "s_cells.max_peak_current": Range(1.55, 2.05),
        "synapses.weight": Range(0.077, 0.083),
        "notes.edge": Range(0.52, 0.7),
        "notes.overhang_ms": Range(10, 90, step=1),
    },
)
READER = {
    "notes.gap_ms": Range(200, 900),
    "notes.min_spikes": Range(0.5, 5),
    "notes.smoothing_ms": Range(100, 500),
    "notes.edge": Range(0.6, 0.99),
    "notes.lead_ms": Range(-250, 150),
    "notes.overhang_ms": Range(0, 450),
}


def mechanism(name: str, order_claim: int, ranges: dict[str, Range]) -> Search:
    """F1 at wider tolerances leads the search while no onset is right yet."""
    goals = {
        str(order_claim): Goal(0.9, 0.1, weight=0.5),
        str(order_claim + 1): Goal(0.95, 0.1),
        f"{name}, loosely": Goal(1, 0.1),
    }
    return search(goals, ranges | READER, name)


PERIODIC = mechanism(
    "periodic_gamma",
    31,
    {
        "gamma_rhythm.rms_mv": Range(3, 12),
        "gamma_rhythm.mean_mv": Range(-4, 1.5),
        "synapses.weight": Range(0.055, 0.085),
    },
)
NOISY = mechanism(
    "noisy_gamma",
    33,
    {
        "gamma_rhythm.rms_mv": Range(2, 7),
        "gamma_rhythm.mean_mv": Range(-5, 1),
        "gamma_rhythm.bandwidth_hz": Range(1, 15),
        "synapses.weight": Range(0.06, 0.095),
    },
)
COUPLING = mechanism(
    "coupling",
    35,
    {
        "coupling.strength_mv_ms": Range(0.5, 4.5),
        "coupling.excitation_ms": Range(0.5, 3),
        "coupling.inhibition_ms": Range(3, 14),
        "synapses.weight": Range(0.06, 0.11),
    },
)
STAGES: dict[str, Callable[[], Values]] = {
    "circuit": lambda: CIRCUIT.on_a_surface(points=650, seeds=2),
    "periodic_gamma": lambda: PERIODIC.directly(generations=45, seeds=6),
    "noisy_gamma": lambda: NOISY.directly(generations=45, seeds=6),
    "coupling": lambda: COUPLING.directly(generations=35, seeds=3),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stage", choices=STAGES)
    print(json.dumps(STAGES[parser.parse_args().stage]()))


if __name__ == "__main__":
    main()
