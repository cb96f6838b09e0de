"""Config keys and scores as the labels of a figure, with their units."""

from mae_cli.analysis.results_file import PLAY
from mae_cli.analysis.scores import TITLES, without_control

UNITS = {
    "_mv_ms": "mV ms", "_per_mv": "per mV", "_mv": "mV", "_ms": "ms", "_s": "s", "_hz": "Hz",
    "_deg": "°",
}  # fmt: skip
SECTIONS = {
    "s_cells": "S cell", "gamma_cells": "γ cell", "synapses": "synaptic", "notes": "note reader's",
    "gamma_rhythm": "gamma rhythm's", "sequence": "",
}  # fmt: skip
OWN_LABELS = {
    "dt_ms": "time step (ms)",
    "synapses.weight": "synaptic weight (leak conductances)",
    "synapses.depression": "depression (share a spike)",
    "theta.peak": "theta peak (leak conductances)",
    "theta.jitter_ms": "theta irregularity (± ms)",
    "playback.speed": "playback speed (×)",
    "playback.jitter_ms": "jitter of S spikes (± ms)",
    "learning.synapses": "synapses an epoch",
    "s_cells.per_second": "S cells a second of clock",
    "s_cells.columns": "columns",
    "sequence.others": "other sequences",
    "damage.s_cells": "S cells dead (share)",
    "damage.synapses": "synapses lost (share)",
    "damage.release": "spikes that fail (share)",
}


def key_label(key: str) -> str:
    """For example, `play.s_cells.noise_mv` gives "S cell noise at playback (mV)"."""
    bare = key.removeprefix(PLAY)
    label = OWN_LABELS.get(bare)
    if label is None:
        suffix = next((suffix for suffix in UNITS if bare.endswith(suffix)), "")
        section, *names = bare.removesuffix(suffix).split(".")
        words = [SECTIONS.get(section, section), *(name for name in names if name != "parameters")]
        label = " ".join(words).replace("_", " ").replace("tau", "τ").strip()
        label += f" ({UNITS[suffix]})" if suffix else ""
    name, bracket, unit = label.partition(" (")
    return name + " at playback" * (key != bare) + bracket + unit


def score_label(column: str) -> str:
    control, name = without_control(column)
    return TITLES.get(name, name.replace("_", " ")) + (f", under {control}" if control else "")
