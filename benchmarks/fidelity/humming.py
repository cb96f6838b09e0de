"""Naming hummed tunes, beside methods with no neurons:

python -m benchmarks.fidelity.humming FOLDER

FOLDER has `humming/tunes/*.mid`, `humming/queries/PERSON/TUNE.wav`, and the sets of `repertoire`.
Every fourth person was not used for tuning. The figures are for those, unless a column says not.
"""

import argparse
import logging
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import mae_cli as mae
from benchmarks.common import FIRST_SEED, row, table
from benchmarks.fidelity.repertoire import excerpts
from mae_cli._util.arrays import Floats
from mae_cli.inputs.melody import KEY_SAMPLES, PITCH, SAMPLE_S, SAMPLES, melody_of
from mae_cli.inputs.sequence import Events
from mae_cli.model.recognition.layer import SPEEDS

OPENING_S = 14  # of a tune, which is all that the fastest query reaches
SECONDS, MANY = (2, 4, 8), 200
MOST_MISFIT = 3  # semitones, for one sample
KEYS = np.arange(-4, 4.5, 0.5)  # that time warping tries, round the difference of the mean pitches
FALSE_NAMES = 0.05  # the share of unknown tunes at which a rival's threshold is set
Query = tuple[str, Events]  # the tune that was meant, and the notes that were read
Answer = tuple[str | None, bool]  # the first tune, and whether it is named
Method = Callable[[Events], Answer]


def network(tunes: dict[str, Events]) -> mae.Run:
    run = None
    for cue, notes in tunes.items():
        settings = {"clock.length_s": 2 * OPENING_S, "seed": FIRST_SEED}
        run = mae.learn(notes, cue=cue, into=run, settings=settings)
    assert run is not None
    return run


def circuit(run: mae.Run, control: str | None, notes: Events) -> Answer:
    if not notes:
        return None, False
    found = mae.recall(run, notes, control=control)
    return found.ranking[0][0], found.cue is not None


class Rival:
    """A distance from a query's samples to each tune."""

    def __init__(self, tunes: dict[str, Events], tuning: list[Query]) -> None:
        self.cues = list(tunes)
        melodies = [melody for notes in tunes.values() if (melody := melody_of(notes))]
        self.stretched = np.array([[m.held(speed) for speed in SPEEDS] for m in melodies])
        times_s = (np.arange(2 * SAMPLES) + 0.5) * SAMPLE_S
        plain = np.array([m.pitches[np.searchsorted(m.onsets_s, times_s) - 1] for m in melodies])
        self.plain = plain - plain[:, :KEY_SAMPLES].mean(axis=1, keepdims=True)
        unknown = [self.nearest(notes)[1] for cue, notes in tuning if cue not in tunes]
        self.threshold = np.quantile(unknown, FALSE_NAMES) if unknown else np.inf

    def distances(self, heard: Floats) -> Floats:
        raise NotImplementedError

    def nearest(self, notes: Events) -> tuple[str | None, float]:
        melody = melody_of(notes)
        if melody is None:
            return None, np.inf
        distances = self.distances(melody.heard().astype(float))
        return self.cues[distances.argmin()], distances.min()

    def __call__(self, notes: Events) -> Answer:
        cue, distance = self.nearest(notes)
        return cue, distance < self.threshold


class Template(Rival):
    """The nearest of the tunes, each stretched evenly to every speed and moved to the best key."""

    weights = (1.0, 0.0)  # of pitch and of rhythm

    def distances(self, heard: Floats) -> Floats:
        misfit = heard - self.stretched[..., : heard.shape[1]]
        misfit[:, :, PITCH] -= np.median(misfit[:, :, PITCH], axis=2, keepdims=True)
        return (np.minimum(abs(misfit), MOST_MISFIT).mean(axis=3) @ self.weights).min(axis=1)


class TemplateWithRhythm(Template):
    weights = (1.0, 0.5)


class Warping(Rival):
    """Dynamic time warping, at between half and twice the speed, from the start to any end."""

    def distances(self, heard: Floats) -> Floats:
        tunes = self.plain[:, None] + KEYS[:, None]
        before = two_before = last_cost = np.full(tunes.shape, np.inf)
        for number, pitch in enumerate(heard[PITCH]):
            cost, total = np.minimum(abs(pitch - tunes), MOST_MISFIT), np.full(tunes.shape, np.inf)
            if number < 2:
                total[..., 0] = before[..., 0] if number else 0
            total[..., 1:] = np.minimum(before[..., :-1], two_before[..., :-1] + last_cost[..., 1:])
            total[..., 2:] = np.minimum(total[..., 2:], before[..., :-2])
            two_before, before, last_cost = before, total + cost, cost
        return before.min(axis=(1, 2)) / heard.shape[1]


def queries(people: list[Path], seconds: float) -> list[Query]:
    files = [file for person in people for file in sorted(person.glob("*.wav"))]
    return [(f.stem, mae.read_events(f, settings={"sequence.duration_s": seconds})) for f in files]


def first(method: Method, asked: list[Query]) -> float:
    return float(np.mean([method(notes)[0] == cue for cue, notes in asked]))


def named(halves: list[tuple[Method, dict[str, Events]]], asked: list[Query]) -> list[float]:
    """The shares of unknown tunes that get any name, and of known ones that get the right one."""
    unknown, known = [], []
    for method, tunes in halves:
        for cue, notes in asked:
            best, is_named = method(notes)
            if cue in tunes:
                known.append(is_named and best == cue)
            else:
                unknown.append(is_named)
    return [float(np.mean(unknown)), float(np.mean(known))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    logging.disable(logging.WARNING)
    files, opening = sorted(folder.glob("humming/tunes/*.mid")), {"sequence.duration_s": OPENING_S}
    tunes = {file.stem: mae.read_events(file, settings=opening) for file in files}
    others = excerpts(folder, MANY - len(tunes))
    many = tunes | {f"other {number}": notes for number, notes in enumerate(others)}
    halves = [dict(list(tunes.items())[half::2]) for half in (0, 1)]
    people = sorted(folder.glob("humming/queries/*"))
    held_out = people[3::4]
    tuning = queries([person for person in people if person not in held_out], SECONDS[-1])
    asked = [queries(held_out, seconds) for seconds in SECONDS]
    sets = [tunes, many, *halves]
    runs = [network(own) for own in sets]
    methods: dict[str, list[Method]] = {
        "the circuit": [partial(circuit, run, None) for run in runs],
        "the circuit, under jitter": [partial(circuit, run, "jitter") for run in runs],
        "a stretched template": [Template(own, tuning) for own in sets],
        "the same, with rhythm too": [TemplateWithRhythm(own, tuning) for own in sets],
        "dynamic time warping": [Warping(own, tuning) for own in sets],
    }
    print(f"{len(asked[0])} queries by {len(held_out)} people, and {len(tuning)} for tuning")
    header = [*(f"{seconds} s" for seconds in SECONDS), f"among {MANY}", "the tuning people"]
    table("", *header, "unknown, named", "known, named", "ms a query")
    for name, (of_all, of_many, *of_halves) in methods.items():
        began = time.perf_counter()
        among_many = first(of_many, asked[-1])
        each_ms = 1000 * (time.perf_counter() - began) / len(asked[-1])
        shares = named(list(zip(of_halves, halves, strict=True)), asked[-1])
        firsts = [*(first(of_all, own) for own in asked), among_many, first(of_all, tuning)]
        row(name, *firsts, *shares, f"{each_ms:.0f}")
    everyone = [(cue, circuit(runs[0], None, notes)) for cue, notes in tuning + asked[-1]]
    right = np.array([(best == cue, is_named) for cue, (best, is_named) in everyone])
    is_first, is_named = right.T
    print(
        f"\nOf all {len(right)} queries, the right tune is first for {is_first.mean():.1%} and "
        f"named for {(is_first & is_named).mean():.1%}; {(is_named & ~is_first).sum()} misnamed."
    )
    began = time.perf_counter()
    mae.recall(runs[1], sorted(people[1].glob("*.wav"))[0])
    print(f"\nFrom a sound file, among {MANY} tunes: {time.perf_counter() - began:.2f} s")


if __name__ == "__main__":
    main()
