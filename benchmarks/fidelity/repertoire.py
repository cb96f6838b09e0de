"""Many excerpts in one network, beside two linear readouts of the same cells:

python -m benchmarks.fidelity.repertoire FOLDER

The excerpts are cut from FOLDER's `folk/` and `concert/`. The readouts get the input currents of
one column's S cells, under the same cues. One is ridge regression, fitted anew on everything at
each addition. The other is recursive least squares, which hears each excerpt once.
"""

import argparse
import logging
import time
from itertools import chain, zip_longest
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.sparse

import mae_cli as mae
from benchmarks.common import FIRST_SEED, machine, mean, row, table
from benchmarks.fidelity.piano_roll import read_roll, roll_of, roll_times_s
from mae_cli.analysis.scores import score_notes
from mae_cli.inputs.sequence import Events, excerpt
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock.passes import dial_of, run_clock

SECONDS, COUNTS, SAMPLED = 8, (1, 10, 30, 200), 20
RECURSIVE_COUNTS = COUNTS[:-1]  # it is slow, and its weights are those of ridge regression
PENALTY, THRESHOLD, SMOOTHING = 1e-3, 0.5, 1


def excerpts(folder: Path, count: int) -> list[Events]:
    """In turn from each set, and from each of its files."""

    def of_set(name: str) -> list[Events]:
        pieces = map(mae.read_events, sorted(folder.glob(f"{name}/*.mid")))
        cuts = [
            [
                excerpt(own, at, SECONDS)
                for at in np.arange(0, own[-1].onset - SECONDS, SECONDS).tolist()
            ]
            for own in pieces
        ]
        return list(filter(None, chain.from_iterable(zip_longest(*cuts))))

    return list(filter(None, chain.from_iterable(zip_longest(of_set("folk"), of_set("concert")))))[
        :count
    ]


def recalled(count: int) -> list[int]:
    """The first, the last, and some at random."""
    drawn = np.random.default_rng(FIRST_SEED).permutation(np.arange(1, count - 1))[:SAMPLED]
    return sorted({0, count - 1, *drawn.tolist()})


def circuit(tunes: list[Events]) -> mae.Run:
    settings = {"clock.length_s": SECONDS, "seed": FIRST_SEED}
    mae.play(mae.learn(tunes[0], settings=settings))  # loads the kernels
    run, seconds = None, []
    for number, tune in enumerate(tunes):
        began = time.perf_counter()
        run = mae.learn(tune, cue=str(number), into=run, settings=settings)
        seconds.append(time.perf_counter() - began)
        if number + 1 in COUNTS:
            scores, longest = [], 0.0
            for cue in recalled(number + 1):
                began = time.perf_counter()
                replay = mae.play(run, cue=str(cue))
                longest = max(longest, time.perf_counter() - began)
                scores.append(mae.score(replay))
            show("mae", number + 1, scores, run.network.wiring.s_cell.size, seconds[-1])
    assert run is not None
    began = time.perf_counter()
    mae.learn(tunes[0], cue="again", into=run)
    again = time.perf_counter() - began
    left = {
        own: mae.score(mae.play(run, cue="0", control=own)).gamma_spikes / scores[0].gamma_spikes
        for own in ("jitter", "unlearned")
    }
    print(
        f"The first excerpt takes {seconds[0]:.2f} s to add first, and {again:.2f} s to add last."
    )
    print(
        f"The slowest recall takes {longest:.1f} s. "
        f"Intrusions: {sum(s.intrusions or 0 for s in scores)}."
    )
    print("γ spikes left:", left)
    return run


def show(model: str, count: int, scores: list[mae.Score], stored: int, seconds: float) -> None:
    worst = min(score.f1_50ms or 0 for score in scores)
    row(
        model,
        count,
        mean(scores, "f1_50ms"),
        worst,
        mean(scores, "f1_velocities"),
        f"{stored / 1e6:.2f}",
        f"{seconds:.2f}",
    )


def currents(run: mae.Run, cue: int) -> scipy.sparse.csr_array:
    """Times by cells."""
    config, dial = run.network.config, dial_of(run.network)
    column, clock = Column(config, dial, 0, str(cue)), run_clock(config, dial)
    steps = clock.lead_in + np.rint(1000 * roll_times_s(SECONDS) / config.dt_ms).astype(int)
    return scipy.sparse.csr_array(column.currents(clock, np.arange(column.size), steps[:, None]))


def rivals(run: mae.Run, tunes: list[Events]) -> None:
    labels, times_s = run.network.labels, roll_times_s(SECONDS)
    inputs = [currents(run, number) for number in range(max(COUNTS))]
    cells = inputs[0].shape[1]

    def report(model: str, count: int, weights: np.ndarray, stored: int, seconds: float) -> None:
        scores = []
        for cue in recalled(count):
            notes = read_roll(inputs[cue] @ weights, times_s, labels, THRESHOLD, SMOOTHING)
            scores.append(score_notes(run.config, tunes[cue], notes))
        show(model, count, scores, stored, seconds)

    for count in COUNTS:
        began, heard = time.perf_counter(), scipy.sparse.vstack(inputs[:count]).tocsr()
        gram = PENALTY * np.eye(cells)
        for own in inputs[:count]:
            gram = scipy.linalg.blas.dsyrk(1.0, own.toarray(), 1.0, gram, trans=1, overwrite_c=True)
        rolls = np.vstack([roll_of(tune, times_s, labels) for tune in tunes[:count]])
        weights = scipy.linalg.cho_solve(
            scipy.linalg.cho_factor(gram, overwrite_a=True), heard.T @ rolls
        )
        report("ridge regression", count, weights, weights.size, time.perf_counter() - began)
    inverse, weights = np.eye(cells) / PENALTY, np.zeros((cells, 2 * len(labels)))
    for number, own in enumerate(inputs[: max(RECURSIVE_COUNTS)]):
        began, spread = time.perf_counter(), own @ inverse
        factor = np.linalg.cholesky(np.eye(own.shape[0]) + own @ spread.T)
        gain = scipy.linalg.solve_triangular(factor, spread, lower=True)
        errors = roll_of(tunes[number], times_s, labels) - own @ weights
        weights += gain.T @ scipy.linalg.solve_triangular(factor, errors, lower=True)
        inverse -= gain.T @ gain
        if number + 1 in RECURSIVE_COUNTS:
            stored = weights.size + cells * (cells + 1) // 2
            report(
                "recursive least squares", number + 1, weights, stored, time.perf_counter() - began
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    tunes = excerpts(parser.parse_args().folder, max(COUNTS))
    logging.getLogger("mae").setLevel(logging.ERROR)
    print(machine())
    table(
        "model",
        "tunes",
        "F1, 50 ms",
        "worst",
        "with ends and velocities",
        "million numbers",
        "seconds to add one",
    )
    rivals(circuit(tunes), tunes)


if __name__ == "__main__":
    main()
