"""Making a stored run again, from what its file holds."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mae_cli._util.messages import InputError
from mae_cli._util.workers import Workers
from mae_cli.analysis.same_code import differing_code, shared_share
from mae_cli.config import uses
from mae_cli.config.base import Use
from mae_cli.config.circuit import AUTO
from mae_cli.config.document import NO_SETTINGS, Settings, flat, with_values
from mae_cli.config.origins import changed
from mae_cli.inputs.sequence import Reading
from mae_cli.model.network import Trial
from mae_cli.model.wiring import CELL_BITS
from mae_cli.run.learning import learn_one, rehearsed
from mae_cli.run.playing import with_playback
from mae_cli.run.records import digest_of
from mae_cli.run.settling import require_installed
from mae_cli.storage.record import INPUT, LEARN, PLAY
from mae_cli.storage.run import Run, joined, turned_to_cue

# Releases that kept no record rounded each step otherwise, which moves a few spikes by a step.
WITHIN_ROUNDING = 0.98


class Agreement(NamedTuple):
    what: str
    same: bool
    detail: str = ""


def learned_again(run: Run, workers: Workers, settings: Settings = NO_SETTINGS) -> Run:
    """A network that has learned all of a run's sequences, as they are stored, in their order."""
    given = flat(settings)
    for key in given:
        if key == "cue" or key.startswith("clock.recorded.") or Use.INPUT in uses.USES.get(key, ()):
            raise InputError(
                f"{key} cannot change, since a run is learned again from what it has stored. "
                "`mae runs extract` writes out its config, which can"
            )
    require_installed(run.learned_config, run.packages)
    again, named = None, run.recognition.cues if run.recognition else ()
    for number, sequence in enumerate(run.sequences):
        config, share = sequence.config, workers.during(number, len(run.sequences))
        if given:
            config = changed(config, settings)
        is_auto = sequence.auto_weight and "synapses.weight" not in given
        if is_auto and uses.differing(uses.CIRCUIT, config, sequence.config):
            config = with_values(config, {"synapses.weight": AUTO})
        target = Reading(sequence.target, "a run", signals=sequence.signals)
        new = learn_one(config, target, run.network.recorded, share)
        new = replace(new, auto_weight=new.auto_weight or is_auto)
        if sequence.cue in named:
            new = rehearsed(new, share)
        again = joined(again, new) if again else new
    assert again is not None
    return turned_to_cue(again, run.learned_config.cue)


def repeat(run: Run, workers: Workers) -> list[Agreement]:
    """Learn and play again. The first finding is the verdict, and the others say what differs."""
    require_installed(run.config, run.packages)
    again = learned_again(replace(run, recognition=None), workers)
    pairs = {"learning": (run.learning, again.learning)}
    if run.playback:
        replayed = with_playback(again, run.config, workers).played()
        replays = zip(run.playback.trials, replayed.trials, strict=True)
        pairs |= {f"trial {number}": pair for number, pair in enumerate(replays)}
    findings = [_wiring(run, again)]
    for name, pair in pairs.items():
        findings += _spikes(name, pair, run)
    verdict = Agreement("spikes", all(finding.same for finding in findings))
    remarks = differing_code(run, LEARN) + (differing_code(run, PLAY) if run.playback else [])
    code = [Agreement("code", False, remark) for remark in dict.fromkeys(remarks)]
    return [verdict, *findings, *code, *_inputs(run)]


def _is_exact(run: Run) -> bool:
    return any(step.kind == LEARN and run.cues[0] in step.cues for step in run.record)


def _wiring(run: Run, again: Run) -> Agreement:
    wirings = run.network.wiring, again.network.wiring
    old, new = (np.unique(own.node.astype(np.int64) << CELL_BITS | own.s_cell) for own in wirings)
    shared, total = np.intersect1d(old, new).size, max(old.size, new.size)
    is_same = shared >= total * (1 if _is_exact(run) else WITHIN_ROUNDING)
    return Agreement("wiring", is_same, f"{shared:,} of {total:,} synapses are the same")


def _spikes(name: str, trials: tuple[Trial, Trial], run: Run) -> list[Agreement]:
    findings, dt_ms = [], run.config.dt_ms
    populations = {"γ": [trial.gamma for trial in trials], "S": [trial.s for trial in trials]}
    for cells, (old, new) in populations.items():
        exact = shared_share(old, new, dt_ms / 2)
        detail = f"{old.ids.size:,} then and {new.ids.size:,} now, of which {exact:.1%} agree"
        is_near = not _is_exact(run) and shared_share(old, new, 1.5 * dt_ms) >= WITHIN_ROUNDING
        if exact < 1 and is_near:
            detail += "; the rest is rounding"
        findings.append(Agreement(f"{cells} spikes of {name}", exact == 1 or is_near, detail))
    return findings


def _inputs(run: Run) -> list[Agreement]:
    """A run holds what it read from its inputs, so only one that has since changed is told of."""
    inputs = {file.name: file for step in run.record for file in step.files if file.role == INPUT}
    return [
        Agreement("input", False, f"{name} has changed; the run was repeated from its own copy")
        for name, file in inputs.items()
        if Path(name).is_file() and digest_of(Path(name)) != file.digest
    ]
