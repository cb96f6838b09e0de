"""Speed against Brian2, NEST and ANNarchy, and against the processor's arithmetic."""

import runpy
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from importlib.metadata import version
from multiprocessing import get_context

import numpy as np

import mae_cli as mae
from benchmarks.common import EXAMPLE_PARTS, FIRST_SEED, WITH_PARTS, in_brian2, machine, row, table
from benchmarks.speed.arithmetic import least_ns
from benchmarks.speed.s_layer_case import CELLS, best_seconds, make_case
from benchmarks.speed.stimulus import Result, stimulus_of

PEERS = {"brian2": "brian2_model", "nest-simulator": "nest_model", "ANNarchy": "annarchy_model"}
THREADS = [1, 2]
PEER_STEPS = 10_000
REPLAYS = 5
CIRCUITS = {
    "`paper`": {"preset": "paper"},
    "`paper`, with both example parts": {"preset": "paper"} | WITH_PARTS,
    "`ensemble`": {"preset": "ensemble"},
}
AGREEMENT, NEAR_S = 0.9, 0.001  # without noise, this share of γ spikes must be so near each other


def in_peer(module: str, threads: int) -> Result:
    case = make_case()
    run = import_module(f"benchmarks.speed.{module}").run_s_layer
    return run(case.column.config, stimulus_of(case).first(PEER_STEPS), threads)


def alone(module: str, threads: int) -> Result:
    """Each peer has global state and its own OpenMP, so each gets a new process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(in_peer, module, threads).result()


def s_layer() -> None:
    case = make_case()
    spikes = np.count_nonzero(case.fire().steps < PEER_STEPS)
    peers = {}
    for name, module in PEERS.items():
        results = [alone(module, threads) for threads in THREADS]
        ns = np.array([1e9 * result.seconds / CELLS / PEER_STEPS for result in results])
        peers[f"{name} {version(name)}"] = ns, results[0].steps.size / spikes
    fastest = np.min([ns for ns, _ in peers.values()], axis=0)
    to_ns = 1e9 / CELLS / case.trajectory.steps
    every = to_ns * np.array(best_seconds(case, THREADS))
    skipping = to_ns * np.array(best_seconds(make_case(skip_silent=True), THREADS))
    ours = {"mae": (every, 1.0), "mae, skipping silent cells": (skipping, 1.0)}
    ratios = ("times the fastest peer, 1 thread", "2 threads")
    table("ns for one cell and step", "1 thread", "2 threads", *ratios, "spikes over mae's")
    for name, (ns, rate) in (peers | ours).items():
        row(name, *ns.tolist(), *(f"{ratio:.1f}" for ratio in fastest / ns), f"{rate:.2f}")
    least = least_ns()
    print(f"\nThe arithmetic alone needs {least:.3f} ns: {least / every[0]:.0%} of mae's time.")


def whole_replay() -> bool:
    """Whether the two agree."""
    import brian2

    for script in EXAMPLE_PARTS:
        runpy.run_path(str(script))
    table("a whole replay, one thread", "Brian2 (s)", "mae (s)", "times as fast", "shared γ spikes")
    shares = []
    for name, settings in CIRCUITS.items():
        learned, ours = mae.learn(settings=settings, seed=FIRST_SEED, threads=1), []
        for _ in range(REPLAYS):
            start = time.perf_counter()
            played = mae.play(learned, threads=1)
            ours.append(time.perf_counter() - start)
        in_brian2(played)
        theirs = brian2.get_device()._last_run_time  # without code generation or compilation
        exact = mae.play(learned, settings={"s_cells.noise_mv": 0})
        shares.append(shared_spikes(exact, in_brian2(exact)))
        row(name, f"{theirs:.1f}", min(ours), f"{theirs / min(ours):.0f}", f"{shares[-1]:.2f}")
    return min(shares) >= AGREEMENT


def shared_spikes(one: mae.Run, other: mae.Run) -> float:
    tables = map(mae.spikes, (one, other))
    ours, theirs = (np.sort(1000 * spikes["cell"] + spikes["time"]) for spikes in tables)
    near = np.searchsorted(theirs, ours + NEAR_S) > np.searchsorted(theirs, ours - NEAR_S)
    return near.sum() / max(ours.size, theirs.size)


if __name__ == "__main__":
    print(machine())
    s_layer()
    sys.exit(not whole_replay())
