"""Named settings of the same components. `paper` is the declared defaults."""

from typing import Any

PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
    "ensemble": {
        "clock": {"field_width_s": 0.52, "max_rings": None},
        "s_cells": {
            "columns": 12,
            "per_second": 2000.0,
            "bias_mv": 6.0,
            "drive_mv": 23.3,
            "min_peak_current": 0.3,
            "max_peak_current": 0.85,
        },
        "sensory": {"quiet_current": 0.27, "loud_current": 0.67, "min_duration_ms": 100.0},
        "learning": {
            "branches": True,
            "split_at_onsets": True,
            "max_epoch_ms": 150.0,
            "min_epoch_spikes": 2,
        },
        "synapses": {"weight": 0.05},
        "gamma_cells": {"tau_ms": 2.0},
        "notes": {
            "gap_ms": 200.0,
            "min_spikes": 0.7,
            "fewer_when_faster": False,
            "interval_quantile": 0.25,
            "smoothing_ms": 25.0,
            "edge": 0.5,
            "lead_ms": 0.0,
            "overhang_ms": 0.0,
        },
        "scoring": {"tolerance_ms": 100.0},
    },
}
