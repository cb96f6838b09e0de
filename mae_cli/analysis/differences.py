"""What differs between two runs."""

import hashlib
from collections.abc import Callable
from typing import Any

from mae_cli.analysis.results_file import means_of
from mae_cli.analysis.scores import TITLES, score
from mae_cli.config.document import dotted, plain_values
from mae_cli.config.uses import SHARED_BY_SEQUENCES
from mae_cli.storage.record import INPUT, published
from mae_cli.storage.run import Run

SHOWN_DIGITS = 12  # of a digest
Facts = dict[str, Any]
Difference = tuple[str, str, Any, Any]  # what it is in, its name, and its two values


def differences(one: Run, other: Run) -> list[Difference]:
    aspects: dict[str, Callable[[Run], Facts]] = {"key": _keys, "input": _inputs}
    if one.record and other.record:
        aspects["code"] = _code
    else:
        aspects["record"] = lambda run: {"record": "kept" if run.record else "none"}
    if one.playback and other.playback:
        aspects["score"] = _scores
    rows = []
    for what, facts_of in aspects.items():
        ours, theirs = facts_of(one), facts_of(other)
        names = (name for name in ours | theirs if ours.get(name) != theirs.get(name))
        rows += [(what, name, ours.get(name), theirs.get(name)) for name in names]
    return _in_learning(one, other, rows) + rows


def _keys(run: Run) -> Facts:
    values = dotted(published(run.config).model_dump(mode="json", exclude={"sequence": {"events"}}))
    return {"kind": "playback" if run.playback else "network"} | values


def _in_learning(one: Run, other: Run, known: list[Difference]) -> list[Difference]:
    """A playback may have changed a key that learning reads."""
    ours, theirs = (plain_values(published(run.learned_config)) for run in (one, other))
    values = {key: (ours.get(key), theirs.get(key)) for key in SHARED_BY_SEQUENCES}
    return [
        ("key", f"{key}, in learning", first, second)
        for key, (first, second) in values.items()
        if first != second and ("key", key, first, second) not in known
    ]


def _inputs(run: Run) -> Facts:
    files = (file for step in run.record for file in step.files if file.role == INPUT)
    facts = {file.name: file.digest[:SHOWN_DIGITS] for file in files}
    for sequence in run.sequences:
        signals = sequence.signals
        heard = signals.values.tobytes() if signals else repr(sequence.target).encode()
        name = "what was heard" + (f" as '{sequence.cue}'" if run.repertoire else "")
        digest = hashlib.sha256(heard).hexdigest()[:SHOWN_DIGITS]
        facts[name] = f"{len(sequence.target)} events, {digest}"
    return facts


def _code(run: Run) -> Facts:
    """A file that changed between the steps has each of its digests."""
    digests: dict[str, dict[str, None]] = {}
    for file in (file for step in run.record for file in step.files if file.is_code):
        digests.setdefault(file.name, {})[file.digest] = None
    return {name: ", then ".join(own) for name, own in digests.items()}


def _scores(run: Run) -> Facts:
    return means_of([vars(score(run, trial)) for trial in range(run.trials)], TITLES)
