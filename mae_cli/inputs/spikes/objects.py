"""Spikes and trials that are already in memory. Each kind is known by its attributes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError
from mae_cli.inputs.spikes.session import OWN_CUE, Session
from mae_cli.inputs.tables.table import Table

KINDS = (
    "a file's name, a DataFrame, a dict of columns, pynapple's TsGroup, or Neo's Block, Segment "
    "or spike trains"
)


def spikes_in(given: Any, name: str) -> Table | Session:
    if hasattr(given, "time_support") and hasattr(given, "keys"):
        return _of_pynapple(given, name)
    if hasattr(given, "segments"):
        return _of_segments(list(given.segments), name)
    if hasattr(given, "spiketrains"):
        return _of_segments([given], name)
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        return _table_of(given, name)
    items = list(given) if hasattr(given, "__len__") else []
    if items and all(hasattr(item, "spiketrains") for item in items):
        return _of_segments(items, name)
    if items and all(hasattr(item, "t_start") for item in items):
        return _of_neo_trains(items, name)
    raise InputError(f"clock should be {KINDS}, not {type(given).__name__}")


def trials_in(given: Any) -> Table:
    """A DataFrame, a dict of columns, pynapple's intervals, Neo's Epoch or Event, or cue times."""
    name = "the table of trials"
    if hasattr(given, "as_dataframe"):
        return _table_of(given.as_dataframe(), name)
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        return _table_of(given, name)
    if hasattr(given, "array_annotations"):
        columns = {"start": _seconds(given.times), **given.array_annotations}
        if hasattr(given, "durations"):
            columns["duration"] = _seconds(given.durations)
        if len(given.labels):
            columns["label"] = given.labels
        return Table.of(name, columns)
    table = Table.of(name, {"start": given.times() if hasattr(given, "time_support") else given})
    if not table.columns:
        raise InputError(
            f"{name} should have columns such as start and stop, or be a list of times"
        )
    return table


def _table_of(given: Any, name: str) -> Table:
    """A DataFrame's named index counts as columns."""
    if any(getattr(getattr(given, "index", None), "names", [None])):
        given = given.reset_index()
    titles = given.columns if hasattr(given, "columns") else given
    return Table.of(name, {title: given[title] for title in titles})


def _seconds(quantity: Any) -> Floats:
    return np.asarray(quantity.rescale("s").magnitude, float)


def _of_pynapple(group: Any, name: str) -> Session:
    keys = list(group.keys())
    known = {title: group.get_info(title) for title in group.metadata_columns}
    support = np.column_stack([group.time_support.start, group.time_support.end])
    # Unless it was given one, a group's support runs from its first spike to its last.
    support[0, 0], support[-1, 1] = -np.inf, np.inf
    trains = [np.asarray(group[key].times()) for key in keys]
    units = Table.of(name, {"unit": keys, **known})
    return Session.of_trains(name, trains, units=units, observed=[support] * len(keys))


def _of_neo_trains(trains: Sequence[Any], name: str, trials: Table | None = None) -> Session:
    titles = dict.fromkeys(title for train in trains for title in train.annotations)
    known = {title: [train.annotations.get(title) for train in trains] for title in titles}
    columns = {"unit": range(len(trains)), "name": [train.name for train in trains], **known}
    times_s, units = [_seconds(train.times) for train in trains], Table.of(name, columns)
    observed = [np.array([[_seconds(train.t_start), _seconds(train.t_stop)]]) for train in trains]
    return Session.of_trains(name, times_s, units=units, trials=trials, observed=observed)


def _of_segments(segments: list[Any], name: str) -> Session:
    """One segment is a session, whose one epoch is its trials. Of several, each is a trial."""
    if len(segments) == 1:
        epochs = segments[0].epochs
        trials = trials_in(epochs[0]) if len(epochs) == 1 else None
        return _of_neo_trains(list(segments[0].spiketrains), name, trials)
    if len({len(segment.spiketrains) for segment in segments}) != 1:
        raise InputError(f"{name}: its segments must hold the same units, in the same order")
    trains = [list(segment.spiketrains) for segment in segments]
    spans = np.array([[_seconds(own[0].t_start), _seconds(own[0].t_stop)] for own in trains if own])
    if not spans.size:
        raise InputError(f"{name}: has no units with spike times")
    # Segments that overlap are timed from their cues, and others by the session's clock.
    aligned = spans[:, 0].max() < spans[:, 1].min()
    cues_s = np.zeros(len(spans)) if aligned else spans[:, 0]
    first_s, last_s = (spans[:, 0] - cues_s).max(), (spans[:, 1] - cues_s).min()
    apart_s = 2 * np.ptp(spans - cues_s[:, None]) * np.arange(len(spans))  # laid end to end
    shifted = list(zip(trains, apart_s - cues_s, strict=True))
    joined = [
        np.concatenate([_seconds(trial[unit].times) + shift_s for trial, shift_s in shifted])
        for unit in range(len(trains[0]))
    ]
    titles = dict.fromkeys(title for segment in segments for title in segment.annotations)
    known = {title: [segment.annotations.get(title) for segment in segments] for title in titles}
    timing = {"start": apart_s + first_s, "stop": apart_s + last_s, OWN_CUE: apart_s}
    trials = Table.of(name, {"trial": range(len(spans)), **known, **timing})
    units = _of_neo_trains(trains[0], name).units
    return Session.of_trains(name, joined, units=units, trials=trials)
