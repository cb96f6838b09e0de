"""Configs from earlier releases, which lack the keys that were added since."""

from collections.abc import Mapping
from functools import cache, reduce
from operator import getitem
from typing import Any

from pydantic import BaseModel

# The keys that came straight after each release, with the values that give its behaviour.
ADDED_AFTER: dict[str, dict[str, Any]] = {"0.4": {}}
ADDED_AFTER["0.3"] = {
    "synapses.inhibition": 0.0,
    "synapses.inhibition_ms": 8.0,
    "sensory.bias_between_notes": True,
    "notes.delay_ms": 0.0,
}
ADDED_AFTER["0.2"] = {
    "gamma_cells.adapting_weight": 1.0,
    "notes.interval_window": 0.0,
    "clock.sample_ms": 2.0,
}
ADDED_AFTER["0.1"] = {
    "s_cells.peak_currents": "random",
    "clock.parameters": {},
    "clock.noise": 0.0,
    "clock.noise_tau_ms": 50.0,
    "clock.pooled_cells": 1,
    "clock.recording": None,
    "clock.recorded": {},
    "gamma_rhythm.mean_mv": 0.0,
    "synapses.scaling": 0.0,
    "gamma_cells.adapting_rest_mv": 0.0,
    "gamma_cells.adapting_leak": 1.0,
    "gamma_cells.adapting": "all",
    "sensory.max_intensity": 1.0,
    "sensory.restrike_ms": 0.0,
    "notes.by_cell": False,
    "notes.dip": 0.0,
    "notes.shortest_interval_ms": 8.0,
    "notes.longest_interval_ms": None,
    "notes.signal_smoothing_ms": 15.0,
    "notes.one_a_pool": False,
    "learning.rule": "stdp",
    "learning.parameters": {},
    "playback.parameters": {},
}
ADDED_KEYS = {key: old for added in ADDED_AFTER.values() for key, old in added.items()}
# Keys and sections that no preset sets, and that do nothing while they have their defaults.
IDLE_AFTER: dict[str, tuple[str, ...]] = {
    "0.4": ("synapses.model", "synapses.parameters", "gamma_cells.model", "gamma_cells.parameters"),
    "0.3": ("engine",),
    "0.2": (
        *(f"playback.{key}" for key in ("tempo", "start_s", "duration_s")),
        *(f"clock.{key}" for key in ("length_s", "cue_overlap", "drift")),
        *("cue", "learning.max_branches", "sequence.others"),
        *(f"clock.recorded.{key}" for key in ("tempo_column", "bands", "learn_band", "play_band")),
        *(f"s_cells.{key}" for key in ("neuron", "parameters")),
        *(f"sequence.{key}" for key in ("rate_hz", "channels", "envelope")),
        *(f"clock.recorded.{key}" for key in ("window", "select", "columns", "time_unit")),
        *(f"clock.recorded.{key}" for key in ("rate_hz", "encoding")),
    ),
    "0.1": ("mechanism_parameters", "damage", "sequence.signals", "sequence.select"),
}


def values_for_older(model: type[BaseModel], data: Mapping[str, Any]) -> dict[str, Any]:
    """The added keys of each section that `data` spells out in full as a release knew it.

    Run files and `mae init` write every key. Such a config never leaned on its preset, so
    retuning the preset must not reach it through the keys that it could not know.
    """
    values = {}
    for key, value in ADDED_KEYS.items():
        name = key.partition(".")[0]
        if isinstance(given := data.get(name), Mapping) and _first_keys(model, name) <= set(given):
            values[key] = value
    return values


@cache
def _first_keys(model: type[BaseModel], section: str) -> frozenset[str]:
    """Those of a section that every release has known."""
    newer = set(ADDED_KEYS).union(*IDLE_AFTER.values())
    fields = type(model.model_fields[section].default).model_fields
    return frozenset(field for field in fields if f"{section}.{field}" not in newer)


def as_in_release(config: BaseModel, release: str) -> dict[str, Any] | None:
    """The config as a release would have stored it; None if it uses anything newer."""
    values = config.model_dump(mode="json")
    for later in ADDED_AFTER:  # from the newest
        if not _take_out_keys(config, values, later):
            return None
        if later == release:
            break
    return values


def _take_out_keys(config: BaseModel, values: dict[str, Any], release: str) -> bool:
    """Take out the keys that came after a release. Return whether they all give its behaviour."""
    for key in IDLE_AFTER[release]:
        *path, name = key.split(".")
        section = reduce(getattr, path, config)
        if getattr(section, name) != type(section).model_fields[name].default:
            return False
        del reduce(getitem, path, values)[name]
    for key, old in ADDED_AFTER[release].items():
        *path, name = key.split(".")
        value = reduce(getitem, path, values).pop(name)
        if value != old and key != "clock.recorded":  # that section is idle with no recording
            return False
    values["preset"] = values["preset"].removesuffix(f"-{release}")
    return True
