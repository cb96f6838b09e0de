"""Brian2's check of the answer. Exits 1 if the two disagree."""

import sys

import brian2
import numpy as np

import mae_cli as mae
from benchmarks.common import FIRST_SEED, in_brian2, machine, mean, row, table
from benchmarks.speed.brian2_model import run_s_layer
from benchmarks.speed.s_layer_case import CELLS, make_case
from benchmarks.speed.stimulus import stimulus_of
from mae_cli.analysis.matching import match
from mae_cli.model.engine.arguments import Probe
from mae_cli.model.spikes import Trains

Check = tuple[str, float, str, bool]
TUNES, SETTLED_MS = {"paper": 10, "ensemble": 3}, 300


def coincident(ours: Trains, cells: np.ndarray, steps: np.ndarray, reach: int) -> float:
    """The share of spikes that both sides have, in the same cell and within `reach` steps."""
    line, other = (ours.owners() << 32) + ours.steps, (cells.astype(np.int64) << 32) + steps
    near = np.searchsorted(line, other + reach, side="right") > np.searchsorted(line, other - reach)
    return near.sum() / max(line.size, other.size)


def without_noise() -> list[Check]:
    case = make_case(noise_mv=0)
    theirs = run_s_layer(case.column.config, stimulus_of(case))
    share = coincident(case.fire(), theirs.cells, theirs.steps, 1)
    return [("no noise: spikes that agree within one step", share, "≥ 0.99", share >= 0.99)]


def with_noise() -> list[Check]:
    case = make_case()
    theirs = run_s_layer(case.column.config, stimulus_of(case))
    ours, exact = case.fire(), make_case(noise_mv=0).fire()
    rate = ours.steps.size / theirs.steps.size
    # Noise moves spikes off the noiseless train that cells with equal input would share.
    locking = coincident(exact, ours.owners(), ours.steps, 10) / coincident(
        exact, theirs.cells, theirs.steps, 10
    )
    # Noise caps the correlation of population counts, so mae with other noise is the yardstick.
    volleys = [
        np.bincount(steps // 10, minlength=case.trajectory.steps // 10)[SETTLED_MS:]
        for steps in (ours.steps, theirs.steps, case.fire(seed=1).steps)
    ]
    _, histogram, ceiling = np.corrcoef(volleys)[0]
    return [
        ("noise: ratio of rates", rate, "within 0.02 of 1", abs(rate - 1) <= 0.02),
        (
            "noise: ratio of spikes within 1 ms of the noiseless ones",
            locking,
            "within 0.02 of 1",
            abs(locking - 1) <= 0.02,
        ),
        (
            "noise: correlation of 1 ms population counts",
            histogram,
            f"within 0.005 of mae's with itself, {ceiling:.4f}",
            abs(histogram - ceiling) <= 0.005,
        ),
    ]


def voltages() -> list[Check]:
    case = make_case(
        min_peak_current=1e-6, max_peak_current=1e-6
    )  # so that noise is all that varies
    probe = np.zeros((2, len(case.trajectory.rates), CELLS), np.float32)
    for seed in (0, 1):
        case.fire(seed=seed, probe=Probe(probe[seed]))
    ours, theirs = (
        np.sort(probe[0, -1]),
        np.sort(run_s_layer(case.column.config, stimulus_of(case)).final_mv),
    )
    distance = np.abs(np.searchsorted(theirs, ours) - np.arange(CELLS)).max() / CELLS
    critical, spread = 1.95 * np.sqrt(2 / CELLS), float(ours.std() / theirs.std())
    noise = probe[:, 100:] - probe[:, 100:].mean(axis=2, keepdims=True)
    cells = abs(np.corrcoef(noise[0, :, 1:].ravel(), noise[0, :, :-1].ravel())[0, 1])
    seeds = abs(np.corrcoef(noise[0].ravel(), noise[1].ravel())[0, 1])
    return [
        (
            "voltage: ratio of standard deviations",
            spread,
            "within 0.03 of 1",
            abs(spread - 1) <= 0.03,
        ),
        (
            "voltage: Kolmogorov-Smirnov distance",
            distance,
            f"≤ {critical:.3f} (p = 0.001)",
            distance <= critical,
        ),
        ("voltage: correlation between neighbouring cells", cells, "≤ 0.005", cells <= 0.005),
        ("voltage: correlation between seeds", seeds, "≤ 0.005", seeds <= 0.005),
    ]


def note_f1(ones: list[mae.Run], others: list[mae.Run]) -> float:
    notes = [(mae.decode(a), mae.decode(b)) for a, b in zip(ones, others, strict=True)]
    return 2 * sum(len(match(a, b, 0.1)) for a, b in notes) / sum(len(a + b) for a, b in notes)


def same_tune(preset: str) -> list[Check]:
    ours = [mae.play(mae.learn(preset=preset, seed=FIRST_SEED + n)) for n in range(TUNES[preset])]
    theirs = [in_brian2(run) for run in ours]
    f1, least, required = note_f1(ours, theirs), 0.95, "≥ 0.95"
    if preset == "paper":  # its notes have so few spikes that noise alone moves some onsets
        ceiling = note_f1(theirs, [in_brian2(run) for run in ours])
        least, required = 0.95 * ceiling, f"≥ 0.95 of Brian2's with itself, {ceiling:.4f}"
    spikes, their_spikes = (mean(map(mae.score, runs), "gamma_spikes") for runs in (ours, theirs))
    ratio = spikes / their_spikes
    return [
        (f"`{preset}`: note F1 between the two, 100 ms", f1, required, f1 >= least),
        (f"`{preset}`: ratio of γ spikes", ratio, "within 0.05 of 1", abs(ratio - 1) <= 0.05),
    ]


def main() -> None:
    print(f"{machine()}; Brian2 {brian2.__version__}")
    checks = (
        with_noise() + without_noise() + voltages() + same_tune("paper") + same_tune("ensemble")
    )
    table("agreement with Brian2", "measured", "required", "met")
    for name, value, required, met in checks:
        row(name, f"{value:.4f}", required, "yes" if met else "NO")
    sys.exit(not all(check[-1] for check in checks))


if __name__ == "__main__":
    main()
