"""Search the values that the paper omits: python tuning/paper.py STAGE

A stage prints its goals as it goes, and then its result. Keys that a stage does not search come
from the preset, so run the stages in the order given here. The preset's values are their results,
rounded and then adjusted by hand on the same seeds.
"""

import argparse
import json
from dataclasses import dataclass
from functools import cache, partial
from statistics import fmean

from goals import MEASURES
from overlay import Overlay, Rereading
from search import Goal, Measured, Range, Search, Values
from surface import SurfaceSearch

from mae_cli.config.presets import preset
from mae_cli.studies.paper.lab import Lab

QUICKER = {"record.s_cells": "none", "decoder.cells": 100, "clock.kind": "short_ring"}
QUIET_CURRENT, HEADROOM_MV = 0.3, 11.0  # the paper's; from rest to threshold


@dataclass(frozen=True)
class Setting:
    dt_ms: float = 0.2
    mechanism: str | None = None
    tunes: int = 6


def as_keys(values: Values) -> Values:
    """The bias is searched as the quiet note's drive beyond threshold, which must be above 0."""
    keys = dict(values)
    if "quiet_mv" in keys:
        quiet_drive_mv = QUIET_CURRENT * keys["s_cells.drive_mv"]
        keys["s_cells.bias_mv"] = round(HEADROOM_MV + keys.pop("quiet_mv") - quiet_drive_mv, 2)
    return keys


def measure(goals: list[str], setting: Setting, values: Values, seeds: list[int]) -> Measured:
    """Runs in a worker, where `values` stand in for the preset's, or for one mechanism's."""
    if setting.mechanism:
        preset("paper").when[f"mechanism={setting.mechanism}"].update(as_keys(values))
    else:
        preset("paper").values.update(as_keys(values))
    lab = Overlay(None, QUICKER | {"dt_ms": setting.dt_ms}, setting.tunes)
    labs = [lab.for_seed(seed) for seed in seeds]
    return {name: fmean(MEASURES[name](own) or 0 for own in labs) for name in goals}


@cache
def _simulated_once() -> list[Rereading]:
    return [Rereading(None, QUICKER).for_seed(seed) for seed in range(READER_SEEDS)]


def measure_reader(values: Values, _seeds: list[int]) -> Measured:
    """The spikes do not depend on the reader, so every point is read from the same ones."""
    labs = _simulated_once()
    for lab in labs:
        lab.reader.update(values)
    return {name: fmean(MEASURES[name](lab) or 0 for lab in labs) for name in READER_GOALS}


def measure_sinusoids(values: Values, seeds: list[int]) -> Measured:
    """These values go in that experiment's own config."""
    labs = (Lab(None, {**values, "dt_ms": 0.2}).for_seed(seed) for seed in seeds)
    return {"38": fmean(MEASURES["38"](lab) or 0 for lab in labs)}


def search(
    goals: dict[str, Goal], ranges: dict[str, Range], setting: Setting, **effort: float
) -> Search:
    return Search(partial(measure, list(goals), setting), goals, ranges, **effort)


CIRCUIT_GOALS = {
    "lost": Goal(0.006, high=0.01, weight=3),
    "extremes lost": Goal(0.01, high=0.02),
    "Fig. 9 lost": Goal(0.01, high=0.02),
    "repeats lost": Goal(0.015, high=0.03, weight=3),
    "inside": Goal(0.02, low=0.88),
    "Fig. 9 inside": Goal(0.03, low=0.83, weight=2),
    "jitter": Goal(0.006, high=0.035, weight=3),
    "present backwards": Goal(0.01, low=0.97, weight=3),
    "intensity": Goal(0.02, low=0.9),
    "cells": Goal(30, 850, 1400, weight=3),
    "active": Goal(0.01, low=0.44, weight=3),
    "tau once": Goal(0.15, 6.6, 9, weight=3),
    "tau twice": Goal(0.1, 4.2, 5.8, weight=3),
    "11": Goal(0.04, low=0.83),
    "12": Goal(0.04, high=0.17),
    "13": Goal(0.02, low=0.81, weight=0.5),
    "16": Goal(0.05, high=0.45, weight=0.5),
    "18": Goal(0.02, low=0.35),
    "20": Goal(0.04, low=0.76, weight=2),
    "24": Goal(0.012, low=0.97, weight=3),
}
CIRCUIT_RANGES = {
    "clock.field_width_s": Range(2.5, 4.4, 10),
    "s_cells.per_second": Range(50, 105, 200),
    "s_cells.min_peak_current": Range(0.1, 0.22, 0.8),
    "s_cells.max_peak_current": Range(0.9, 2.2, 4.5),
    "quiet_mv": Range(0.7, 2, 5),
    "s_cells.drive_mv": Range(5, 9, 25),
    "s_cells.noise_mv": Range(0.04, 0.06, 0.25),
    "synapses.weight": Range(0.07, 0.087, 0.11),
    "gamma_cells.adapting_weight": Range(0.6, 0.78, 1),
    "gamma_cells.adapting_leak": Range(0.45, 0.6, 0.85),
    "gamma_cells.adaptation_per_mv": Range(0.1, 0.42, 1.2),
    "gamma_cells.tau_adapt_ms": Range(100, 190, 250),
    "learning.design_span": Range(0.4, 0.7, 1),
    "notes.edge": Range(0.45, 0.66, 0.9),
    "notes.gap_ms": Range(220, 290, 400),
}
# At the paper's own step, which gives volleys a little more height.
WEIGHT_GOALS = {
    name: CIRCUIT_GOALS[name]
    for name in ("lost", "Fig. 9 lost", "repeats lost", "Fig. 9 inside", "tau once", "tau twice")
} | {
    "jitter": Goal(0.004, high=0.04, weight=3),
    "11": Goal(0.02, low=0.845, weight=2),
    "16": Goal(0.04, high=0.45),
    "20": Goal(0.03, low=0.78, weight=2),
    "21": Goal(0.01, -0.025, 0.025),
    "24": Goal(0.008, low=0.97, weight=3),
}
WEIGHT_RANGES = {
    "clock.field_width_s": Range(3.3, 4, 5.5),
    "s_cells.per_second": Range(75, 100, 135),
    "synapses.weight": Range(0.083, 0.089, 0.096),
    "gamma_cells.adapting_weight": Range(0.66, 0.73, 0.8),
    "gamma_cells.adapting_leak": Range(0.58, 0.665, 0.75),
    "gamma_cells.adaptation_per_mv": Range(0.25, 0.39, 0.6),
    "learning.design_span": Range(0.7, 0.95, 1),
    "notes.gap_ms": Range(220, 290, 380),
    "notes.smoothing_ms": Range(80, 150, 280),
    "notes.edge": Range(0.55, 0.7, 0.9),
    "notes.lead_ms": Range(-40, 0, 40),
}


def mechanism_goals(name: str, first_claim: int) -> dict[str, Goal]:
    return {
        f"{name} lost": Goal(0.03, high=0.03),
        f"{name} inside": Goal(0.05, low=0.9, weight=2),
        f"{name} jitter": Goal(0.02, high=0.08),
        str(first_claim): Goal(0.03, low=0.9),
        str(first_claim + 1): Goal(0.05, low=0.9, weight=2),
    }


PERIODIC_RANGES = {
    "s_cells.drive_mv": Range(8, 25, 70),
    "quiet_mv": Range(-8, 1.2, 8),
    "gamma_rhythm.rms_mv": Range(3, 12, 40),
    "synapses.weight": Range(0.06, 0.066, 0.08),
}
NOISY_GOALS = mechanism_goals("noisy_gamma", 33) | {
    "25": Goal(0.03, low=0.14, weight=2),
    "26": Goal(0.03, low=0.86, weight=2),
    "27": Goal(0.5, low=2),
}
NOISY_RANGES = {
    "s_cells.drive_mv": Range(8, 25, 70),
    "quiet_mv": Range(-8, 0, 8),
    "gamma_rhythm.rms_mv": Range(1, 4, 15),
    "gamma_rhythm.bandwidth_hz": Range(3, 10, 20),
    "synapses.weight": Range(0.06, 0.082, 0.11),
}
COUPLING_RANGES = {
    "s_cells.drive_mv": Range(8, 25, 70),
    "quiet_mv": Range(0.5, 3, 15),
    "coupling.strength_mv_ms": Range(0.5, 3, 12),
    "coupling.excitation_ms": Range(0.5, 2, 6),
    "coupling.inhibition_ms": Range(2, 10, 40),
    "synapses.weight": Range(0.06, 0.085, 0.12),
}
# Several goals now lie near their bounds, and differences are small beside the noise.
BALANCE_GOALS = {
    "24": Goal(0.004, low=0.972, weight=3),
    "jitter": Goal(0.003, high=0.042, weight=2),
    "repeats lost": Goal(0.005, high=0.036, weight=2),
    "present backwards": Goal(0.005, low=0.97, weight=2),
    "cells": Goal(30, high=1400, weight=2),
    "4": Goal(0.008, low=0.08),
    "11": Goal(0.008, low=0.835),
    "17": Goal(0.015, low=0.77),
    "20": Goal(0.015, low=0.77),
}
BALANCE_RANGES = {
    "clock.field_width_s": Range(3, 3.6, 4.3),
    "s_cells.per_second": Range(100, 125, 160),
    "s_cells.min_peak_current": Range(0.12, 0.19, 0.29),
    "s_cells.max_peak_current": Range(1.9, 2.3, 2.9),
    "s_cells.bias_mv": Range(9.6, 10, 10.4),
    "s_cells.drive_mv": Range(9, 10.4, 12),
    "s_cells.noise_mv": Range(0.04, 0.06, 0.09),
    "synapses.weight": Range(0.086, 0.09, 0.094),
    "gamma_cells.adapting_weight": Range(0.74, 0.78, 0.82),
    "notes.edge": Range(0.74, 0.79, 0.84),
}
READER_SEEDS = 24
READER_GOALS = {
    "24": Goal(0.006, low=0.98, weight=3),
    "17": Goal(0.02, low=0.8),
    "20": Goal(0.02, low=0.8),
    "32": Goal(0.03, low=0.88),
}
READER_RANGES = {
    "notes.gap_ms": Range(170, 260, 380),
    "notes.min_spikes": Range(1, 2, 3, step=1),
    "notes.smoothing_ms": Range(50, 150, 320),
    "notes.edge": Range(0.5, 0.76, 0.95),
    "notes.lead_ms": Range(-40, 0, 40),
    "notes.overhang_ms": Range(0, 10, 120),
}
SINUSOID_RANGES = {
    "clock.field_width_s": Range(1, 2.2, 5),
    "s_cells.count": Range(500, 1000, 2500, step=50),
    "synapses.weight": Range(0.068, 0.08, 0.092),
}
STAGES = {
    "circuit": search(
        CIRCUIT_GOALS,
        CIRCUIT_RANGES,
        Setting(),
        generations=35,
        seeds=2,
        population=16,
        first_step=0.2,
    ),
    "periodic_gamma": search(
        mechanism_goals("periodic_gamma", 31),
        PERIODIC_RANGES,
        Setting(0.1, "periodic_gamma"),
        generations=20,
        seeds=1,
        first_step=0.3,
    ),
    "noisy_gamma": search(
        NOISY_GOALS,
        NOISY_RANGES,
        Setting(mechanism="noisy_gamma"),
        generations=20,
        seeds=2,
        first_step=0.3,
    ),
    # The synapses among the S cells follow the wiring, so here tunes would act on each other.
    "coupling": search(
        mechanism_goals("coupling", 35),
        COUPLING_RANGES,
        Setting(mechanism="coupling", tunes=1),
        generations=20,
        seeds=4,
        first_step=0.3,
    ),
    "weights": search(
        WEIGHT_GOALS, WEIGHT_RANGES, Setting(0.1), generations=30, seeds=3, first_step=0.35
    ),
    "reader": Search(measure_reader, READER_GOALS, READER_RANGES, 14, 0, first_step=0.35),
    "sinusoids": Search(measure_sinusoids, {"38": Goal(0.03, low=0.95)}, SINUSOID_RANGES, 8, 3, 8),
    "balance": SurfaceSearch(
        partial(measure, list(BALANCE_GOALS), Setting(0.1)),
        BALANCE_GOALS,
        BALANCE_RANGES,
        generations=36,
        seeds=3,
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stage", choices=STAGES)
    print(json.dumps(as_keys(STAGES[parser.parse_args().stage].run())))


if __name__ == "__main__":
    main()
