"""In words, what went wrong with a note that was missed or is extra."""

import numpy as np

from mae_cli.analysis.matching import NoteMatch
from mae_cli.analysis.mechanism import Explanation
from mae_cli.inputs.sequence import Event
from mae_cli.model.network import Playback

TWIN_TOLERANCES = 3  # a missed and an extra note whose onsets lie this near are one, mistimed
NEIGHBOURS = 200  # the rows to each side in which a twin is looked for


def account_of(
    playback: Playback,
    trial: int,
    rows: list[NoteMatch],
    number: int,
    explanation: Explanation | None,
) -> str:
    """Nothing for a hit."""
    row = rows[number]
    if row.status == "hit":
        return ""
    if explanation is None:
        return "Learning made no synapses for this label, so nothing can play it."
    near = rows[max(number - NEIGHBOURS, 0) : number + NEIGHBOURS]
    namesakes = [other for other in near if other.note.label == row.note.label]
    return (
        _merged(row, namesakes)
        or _mistimed(playback, row, namesakes)
        or (row.heard and _missed(playback, trial, row.heard, namesakes, explanation))
        or _extra(playback, trial, row.note, namesakes)
    )


def _overlap(one: Event, other: Event) -> bool:
    return one.onset < other.end and other.onset < one.end


def _covered(played: Event, namesakes: list[NoteMatch]) -> list[NoteMatch]:
    """The notes that were due, and whose middles a played one lasts through."""
    due = ((row, row.heard) for row in namesakes if row.heard)
    return [row for row, note in due if played.onset <= (note.onset + note.end) / 2 <= played.end]


def _merged(row: NoteMatch, namesakes: list[NoteMatch]) -> str:
    for other in namesakes:
        covered = _covered(other.played, namesakes) if other.played else []
        if len(covered) > 1 and any(row is one for one in (other, *covered)):
            return (
                f"{len(covered)} notes of this label merged here: their spikes ran together, and "
                "were read as one long note."
            )
    return ""


def _twins(playback: Playback, namesakes: list[NoteMatch]) -> list[tuple[Event, Event, float]]:
    """Missed and extra notes that are one note, with how late it was. The nearest pair first."""
    reach_ms = TWIN_TOLERANCES * playback.network.config.scoring.tolerance_ms
    missed, extra = (
        [row.note for row in namesakes if row.status == status and not _merged(row, namesakes)]
        for status in ("missed", "extra")
    )
    missed_s = playback.path.paced_s([note.onset for note in missed])
    extra_s = playback.path.paced_s([note.onset for note in extra])
    late_ms = 1000 * (extra_s[None] - missed_s[:, None])
    twins, taken = [], set[int]()
    for place in np.argsort(abs(late_ms), axis=None).tolist():
        heard, played = missed[place // len(extra)], extra[place % len(extra)]
        is_near = abs(late_ms.flat[place]) <= reach_ms or _overlap(heard, played)
        if is_near and not taken & {id(heard), id(played)}:
            taken |= {id(heard), id(played)}
            twins.append((heard, played, float(late_ms.flat[place])))
    return twins


def _mistimed(playback: Playback, row: NoteMatch, namesakes: list[NoteMatch]) -> str:
    """For a note with a twin. Like the tolerance, the error is in the sequence's own time."""
    tolerance_ms = playback.network.config.scoring.tolerance_ms
    pairs = _twins(playback, namesakes)
    late_ms = next((ms for *notes, ms in pairs if any(row.note is note for note in notes)), None)
    if late_ms is None:
        return ""
    return (
        f"It was played, but began {abs(late_ms):.0f} ms {'late' if late_ms > 0 else 'early'} in "
        f"the sequence's time, and a hit must be within {tolerance_ms:g} ms. So it counts both as "
        "missed and as extra."
    )


def _missed(
    playback: Playback,
    trial: int,
    note: Event,
    namesakes: list[NoteMatch],
    explanation: Explanation,
) -> str:
    if any(other.played and _overlap(other.played, note) for other in namesakes):
        return "Its spikes were read as part of a neighbouring note of the same label."
    if spikes := playback.spikes_of(note, trial)[0].size:
        return f"Its label's γ cells fired {spikes} spike(s) here, which were not read as a note."
    view = explanation.played
    during = (view.times_s >= note.onset) & (view.times_s <= note.end)
    peak_mv = view.gamma_mv[during].max(initial=0)
    threshold_mv = playback.network.config.gamma_cells.threshold_mv
    return (
        f"No γ cell of its label fired here. The one shown reached {peak_mv:.1f} mV, and needs "
        f"{threshold_mv:g}."
    )


def _extra(playback: Playback, trial: int, note: Event, namesakes: list[NoteMatch]) -> str:
    if any(other.heard and _overlap(other.heard, note) for other in namesakes):
        return "One note was due here, and its spikes were read as more than one."
    spikes = playback.spikes_of(note, trial)[0].size
    return f"No note of this label was due here, yet its γ cells fired {spikes} spike(s)."
