"""Which units are wanted."""

import numpy as np

from mae_cli._util.messages import InputError, log
from mae_cli._util.shell import quoted
from mae_cli.inputs.tables.selection import EVERYTHING, Selection
from mae_cli.inputs.tables.table import Mask, Table

QUALITY_NAMES = ("quality", "unitquality", "group", "kslabel", "clustergroup", "curation", "label")
NOISE = ("noise", "artefact", "artifact")


def wanted_units(units: Table, selection: Selection) -> Mask:
    return units.kept_by(selection) & not_noise(units, selection)


def not_noise(table: Table, selection: Selection) -> Mask:
    """The rows that are not marked as noise. A choice by that mark, or of all, overrules it."""
    kept = np.ones(table.size, bool)
    chosen = [position for position, _ in selection.among(table.header.titles)]
    for position, name in enumerate(table.names):
        if name not in QUALITY_NAMES or position in chosen or selection.everything:
            continue
        values, codes = table.values(position)
        noise = np.array([value.lower() in NOISE for value in values], bool)[codes]
        title, choice = table.title(position), EVERYTHING
        if selection.text:
            choice = selection.with_choice(title, "|".join(values))
        cure = f"to keep them, give --select {quoted(choice)}"
        if noise.all():
            raise InputError(f"{table.name}: every unit is marked as noise in '{title}'; {cure}")
        if noise.any():
            log.warning(f"{table.name}: units marked as noise in '{title}' are left out; {cure}")
        kept &= ~noise
    return kept
