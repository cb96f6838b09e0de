"""What a label may name: a pitch, or a drum."""

import re
from collections.abc import Iterable
from functools import lru_cache

SEMITONES = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
NOTE_NAME = re.compile(r"([A-Ga-g])([#♯b♭-]??)(-1|[0-9])")  # C-1 is an octave, and E-4 a flat
MAJOR_SCALE = tuple(SEMITONES.values())


def drum_label(key: int) -> str:
    """The label of a General MIDI drum. A bare number would name a pitch."""
    return f"drum {key}"


def drum_of(label: str) -> int | None:
    found = re.fullmatch(r"drum ([0-9]{1,3})", label)
    return int(found[1]) if found and int(found[1]) <= 127 else None


@lru_cache(maxsize=4096)
def pitch_of(label: str) -> int | None:
    """The MIDI number that a label such as `60`, `60.0` or `C4` names."""
    if re.fullmatch(r"[0-9]{1,3}(\.0+)?", label):
        pitch = int(float(label))
    elif name := NOTE_NAME.fullmatch(label):
        accidental = (name[2] in ("#", "♯")) - (name[2] in ("b", "♭", "-"))
        pitch = 12 * (int(name[3]) + 1) + SEMITONES[name[1].upper()] + accidental
    else:
        return None
    return pitch if 0 <= pitch <= 127 else None


def scale_degree(degree: int) -> int:
    """The MIDI number of a degree of C major, counting from 0 at middle C."""
    return 60 + 12 * (degree // 7) + MAJOR_SCALE[degree % 7]


def pitches_for(labels: Iterable[str]) -> dict[str, int]:
    """A pitch for every label. Text that names none takes the next free note of C major."""
    named = {label: pitch_of(label) for label in labels}
    scale = [scale_degree(degree) for degree in (*range(29), *range(-1, -22, -1))]
    free = [pitch for pitch in scale if pitch not in named.values()] or scale
    unnamed = [label for label, pitch in named.items() if pitch is None]
    assigned = {label: free[index % len(free)] for index, label in enumerate(unnamed)}
    return {label: assigned[label] if pitch is None else pitch for label, pitch in named.items()}


def rank(label: str) -> tuple[int, str]:
    """Labels sort by this: pitches from low to high, and then other text."""
    pitch = pitch_of(label)
    return (128 if pitch is None else pitch, label)


def in_label_order(labels: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(labels, key=rank))
