"""Named settings of the same components, as dotted keys. `paper` is the declared defaults."""

from collections.abc import Mapping
from typing import Any

from mae_cli.config.upgrade import ADDED_AFTER

PAPER_0_2: dict[str, Any] = {
    **ADDED_AFTER["0.2"],
    "clock.field_width_s": 7.53,
    "s_cells.per_second": 97.6,
    "s_cells.noise_mv": 0.111,
    "s_cells.bias_mv": 6.4,
    "s_cells.drive_mv": 21.3,
    "s_cells.min_peak_current": 0.27,
    "s_cells.max_peak_current": 1.81,
    "synapses.weight": 0.0814,
    "gamma_cells.adaptation_per_mv": 4.5,
    "gamma_cells.tau_adapt_ms": 120.0,
    "gamma_cells.adapting_leak": 0.75,
    "gamma_cells.adapting_rest_mv": 9.0,
    "sensory.max_intensity": 0.875,
    "notes.gap_ms": 250.0,
    "notes.min_spikes": 1.0,
    "notes.shortest_interval_ms": 8.0,
    "notes.interval_quantile": 0.0,
    "notes.smoothing_ms": 190.0,
    "notes.edge": 0.601,
    "notes.lead_ms": 10.0,
    "notes.overhang_ms": 51.5,
}

PAPER_0_1: dict[str, Any] = {
    **PAPER_0_2,
    **ADDED_AFTER["0.1"],
    "clock.field_width_s": 0.92,
    "clock.ring.tau_ms": 10.0,
    "s_cells.per_second": 3000.0,
    "s_cells.noise_mv": 0.1,
    "s_cells.bias_mv": 8.0,
    "s_cells.drive_mv": 19.0,
    "s_cells.min_peak_current": 0.26,
    "s_cells.max_peak_current": 0.95,
    "synapses.weight": 0.065,
    "gamma_cells.adaptation_per_mv": 1.5,
    "decoder.weight_mv": 1.0,
    "notes.gap_ms": 300.0,
    "notes.min_spikes": 2.0,
    "notes.smoothing_ms": 180.0,
    "notes.edge": 0.6,
    "notes.lead_ms": 40.0,
    "notes.overhang_ms": 110.0,
}

ENSEMBLE_0_1: dict[str, Any] = {
    **PAPER_0_1,
    "clock.field_width_s": 0.52,
    "clock.max_rings": None,
    "s_cells.columns": 12,
    "s_cells.per_second": 2000.0,
    "s_cells.bias_mv": 6.0,
    "s_cells.drive_mv": 23.3,
    "s_cells.min_peak_current": 0.3,
    "s_cells.max_peak_current": 0.85,
    "sensory.quiet_current": 0.27,
    "sensory.loud_current": 0.67,
    "sensory.min_duration_ms": 100.0,
    "learning.branches": True,
    "learning.split_at_onsets": True,
    "learning.max_epoch_ms": 150.0,
    "learning.min_epoch_spikes": 2,
    "synapses.weight": 0.05,
    "gamma_cells.tau_ms": 2.0,
    "notes.gap_ms": 200.0,
    "notes.min_spikes": 0.7,
    "notes.fewer_when_faster": False,
    "notes.interval_quantile": 0.25,
    "notes.smoothing_ms": 25.0,
    "notes.edge": 0.5,
    "notes.lead_ms": 0.0,
    "notes.overhang_ms": 0.0,
    "scoring.tolerance_ms": 100.0,
}

ENSEMBLE: dict[str, Any] = {
    **PAPER_0_2,
    "dt_ms": 0.5,
    "clock.field_width_s": 0.52,
    "clock.max_rings": None,
    "clock.ring.tau_ms": 10.0,
    "s_cells.columns": 24,
    "s_cells.per_second": 900.0,
    "s_cells.noise_mv": 0.1,
    "s_cells.bias_mv": 6.0,
    "s_cells.drive_mv": 23.3,
    "s_cells.min_peak_current": 0.3,
    "s_cells.max_peak_current": 1.05,
    "theta.interval_ms": 90.0,
    "theta.jitter_ms": 25.0,
    "theta.tau_ms": 5.0,
    "theta.peak": 2.0,
    "sensory.quiet_current": 0.3,
    "sensory.loud_current": 1.0,
    "sensory.max_intensity": 1.0,
    "sensory.min_duration_ms": 60.0,
    "sensory.restrike_ms": 30.0,
    "learning.centre_ms": 5.0,
    "learning.surround_ms": 12.5,
    "learning.branches": True,
    "learning.split_at_onsets": True,
    "learning.max_epoch_ms": 80.0,
    "learning.min_epoch_spikes": 2,
    "synapses.weight": 0.043,
    "synapses.scaling": 0.7,
    "gamma_cells.tau_ms": 2.0,
    "decoder.cells": 128,
    "decoder.weight_mv": 0.6,
    "notes.gap_ms": 200.0,
    "notes.min_spikes": 0.15,
    "notes.fewer_when_faster": False,
    "notes.one_a_pool": True,
    "notes.dip": 0.27,
    "notes.shortest_interval_ms": 5.0,
    "notes.longest_interval_ms": 42.0,
    "notes.interval_quantile": 0.35,
    "notes.smoothing_ms": 12.0,
    "notes.edge": 0.5,
    "notes.lead_ms": 0.0,
    "notes.overhang_ms": 0.0,
    "scoring.tolerance_ms": 100.0,
}

# A signal is read from the intervals between volleys, so under `ensemble` its cells fire faster.
SIGNAL_VALUES: dict[str, Any] = {
    "s_cells.per_second": 1800.0,
    "s_cells.min_peak_current": 0.5,
    "s_cells.max_peak_current": 1.6,
    "theta.tau_ms": 3.0,
    "theta.peak": 3.0,
    "sensory.quiet_current": 0.64,
    "sensory.loud_current": 1.07,
    "learning.centre_ms": 2.8,
    "learning.surround_ms": 8.75,
    "learning.max_epoch_ms": 58.0,
    "synapses.weight": 0.042,
    "synapses.depression": 0.053,
    "notes.shortest_interval_ms": 4.0,
    "notes.interval_quantile": 0.16,
}

RECORDED: dict[str, Any] = {
    **ENSEMBLE_0_1,
    "dt_ms": 0.5,
    "clock.kind": "recorded",
    "s_cells.columns": 16,
    "s_cells.per_second": 1200.0,
    "learning.synapses": 60,
    "learning.max_epoch_ms": 200.0,
    "synapses.weight": 0.022,
    "gamma_cells.adaptation_per_mv": 0.0,
    "decoder.cells": 128,
    "notes.one_a_pool": True,
    "notes.min_spikes": 0.3,
    "notes.smoothing_ms": 70.0,
    "notes.edge": 0.62,
    "notes.lead_ms": 55.0,
    "scoring.tolerance_ms": 150.0,
}

PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
    "ensemble": ENSEMBLE,
    "recorded": RECORDED,
    "paper-0.2": PAPER_0_2,
    "paper-0.1": PAPER_0_1,
    "ensemble-0.1": ENSEMBLE_0_1,
}

OUTGOING = {"paper": ("paper-0.2",)}  # what a name meant in earlier releases

# Each mechanism works over its own range of drive, and makes volleys of its own sharpness.
MECHANISM_VALUES: dict[tuple[str, str], dict[str, Any]] = {
    ("paper", "periodic_gamma"): {
        "s_cells.bias_mv": 4.73,
        "s_cells.drive_mv": 22.8,
        "gamma_rhythm.rms_mv": 14.2,
        "synapses.weight": 0.066,
    },
    ("paper", "noisy_gamma"): {
        "s_cells.bias_mv": 6.61,
        "s_cells.drive_mv": 12.3,
        "gamma_rhythm.rms_mv": 1.9,
        "gamma_rhythm.bandwidth_hz": 9.75,
        "synapses.weight": 0.1,
    },
    ("paper", "coupling"): {
        "s_cells.bias_mv": 7.21,
        "s_cells.drive_mv": 20.6,
        "coupling.strength_mv_ms": 4.71,
        "coupling.excitation_ms": 2.27,
        "coupling.inhibition_ms": 6.16,
        "synapses.weight": 0.084,
    },
    ("paper-0.2", "periodic_gamma"): {
        "gamma_rhythm.rms_mv": 11.8,
        "gamma_rhythm.mean_mv": -0.295,
        "synapses.weight": 0.0663,
        "notes.gap_ms": 428.0,
        "notes.min_spikes": 4.62,
        "notes.smoothing_ms": 294.0,
        "notes.edge": 0.989,
        "notes.lead_ms": -118.0,
        "notes.overhang_ms": 355.0,
    },
    ("paper-0.2", "noisy_gamma"): {
        "gamma_rhythm.rms_mv": 5.37,
        "gamma_rhythm.mean_mv": -2.78,
        "gamma_rhythm.bandwidth_hz": 7.01,
        "synapses.weight": 0.0755,
        "notes.gap_ms": 534.0,
        "notes.min_spikes": 4.26,
        "notes.smoothing_ms": 311.0,
        "notes.edge": 0.954,
        "notes.lead_ms": -58.9,
        "notes.overhang_ms": 442.0,
    },
    ("paper-0.2", "coupling"): {
        "coupling.strength_mv_ms": 3.97,
        "coupling.excitation_ms": 2.98,
        "coupling.inhibition_ms": 7.2,
        "synapses.weight": 0.0887,
        "notes.gap_ms": 832.0,
        "notes.min_spikes": 2.7,
        "notes.smoothing_ms": 112.0,
        "notes.edge": 0.971,
        "notes.lead_ms": -131.0,
        "notes.overhang_ms": 438.0,
    },
}

# A preset's value must not silence a key that the user gave: giving the key brings these with it.
BROUGHT_BY: dict[str, dict[str, Any]] = {
    "gamma_cells.adaptation_per_mv": {"gamma_cells.adapting": "all"},
    "clock.recording": {"clock.kind": "recorded"},
}


def preset_values(preset: str, mechanism: str, signals: bool = False) -> dict[str, Any]:
    values = PRESETS.get(preset, {}) | MECHANISM_VALUES.get((preset, mechanism), {})
    return values | SIGNAL_VALUES if signals and preset == "ensemble" else values


def brought_by(given: Mapping[str, Any]) -> dict[str, Any]:
    """What the keys that a user gave bring with them."""
    values = {}
    for key, brought in BROUGHT_BY.items():
        if given.get(key) is not None:
            values.update(brought)
    return values
