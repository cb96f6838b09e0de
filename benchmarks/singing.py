"""Sung notes against musicians' annotations: python benchmarks/singing.py FOLDER

FOLDER holds NAME.wav beside NAME_notes*.csv (onset, Hz, duration), as vocadito does.
"""

import argparse
from pathlib import Path

import numpy as np
from common import FIRST_SEED, row, table
from mir_eval.transcription import precision_recall_f1_overlap

import mae_cli as mae


def note_f1(annotation: Path, events: tuple[mae.Event, ...]) -> float:
    """Onsets within 100 ms, and pitch within half a semitone of the annotated frequency."""
    onset, hz, duration = np.loadtxt(annotation, delimiter=",").T
    spans = np.array([(event.onset, event.end) for event in events])
    found = 440 * 2 ** ((np.array([int(event.label) for event in events]) - 69) / 12)
    wanted = np.column_stack([onset, onset + duration])
    return precision_recall_f1_overlap(
        wanted, hz, spans, found, onset_tolerance=0.1, offset_ratio=None
    )[2]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    table("annotation", "F1 as read", "F1 of the replay")
    for sound in sorted(parser.parse_args().folder.glob("*.wav")):
        run = mae.play(mae.learn(sound, seed=FIRST_SEED))
        for annotation in sorted(sound.parent.glob(f"{sound.stem}_notes*.csv")):
            row(
                annotation.name,
                note_f1(annotation, run.target),
                note_f1(annotation, mae.decode(run)),
            )


if __name__ == "__main__":
    main()
