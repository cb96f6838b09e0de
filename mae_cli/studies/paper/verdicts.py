"""What a claim is, and how it is judged."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from mae_cli.analysis.statistics import Estimate, estimate
from mae_cli.studies.paper.experiments import Experiments

OURS = "ours"  # the source of a test that goes beyond the paper
HOLDS, FAILS, UNDECIDED = "holds", "fails", "undecided"
FEWEST_SEEDS = 10  # with fewer, a skewed quantity gets a false verdict too often
DECIMALS = 6
CORRELATION, SHARE, ANY = (-1.0, 1.0), (0.0, 1.0), (-math.inf, math.inf)
GRAIN = 1 / 6  # most quantities move in steps of a note or two in ten


@dataclass(frozen=True)
class Claim:
    """A claim that a quantity's mean lies from `low` to `high`."""

    id: int  # a released claim keeps its number
    claim: str
    quantity: str
    measure: Callable[[Experiments], float | None]
    low: float = -math.inf
    high: float = math.inf
    source: str = field(kw_only=True)  # where the paper says it, or OURS
    span: tuple[float, float] = field(default=ANY, kw_only=True)  # of the quantity
    replaces: int | None = field(default=None, kw_only=True)  # a claim whose control was not tuned

    @property
    def criterion(self) -> str:
        bounds = []
        if self.low > -math.inf:
            bounds.append(f"≥ {self.low:g}")
        if self.high < math.inf:
            bounds.append(f"≤ {self.high:g}")
        return f"{self.quantity} {' and '.join(bounds)}"


def judge(
    claim: Claim, values: Sequence[float | None], replaced_by: int | None = None
) -> dict[str, Any]:
    """A row of claims.json, from each seed's value."""
    found = estimate(values, GRAIN)
    verdict = _verdict(claim, found)
    ends = (
        (max(found.low, claim.span[0]), min(found.high, claim.span[1])) if found else (None, None)
    )
    return {
        "id": claim.id,
        "claim": claim.claim,
        "source": claim.source,
        "measured": found and round(found.mean, DECIMALS),
        "interval": [end and round(end, DECIMALS) for end in ends],
        "criterion": claim.criterion,
        "verdict": verdict,
        "holds": verdict == HOLDS,
        "seeds": found.n if found else 0,
        "replaced_by": replaced_by,
        "values": [value and round(value, DECIMALS) for value in values],
    }


def _verdict(claim: Claim, found: Estimate | None) -> str:
    """A claim's verdict. It is undecided unless the whole 95% interval lies on one side."""
    if found is None or found.n < FEWEST_SEEDS:
        return UNDECIDED
    if claim.low <= found.low and found.high <= claim.high:
        return HOLDS
    if found.high < claim.low or claim.high < found.low:
        return FAILS
    return UNDECIDED


def tally(rows: list[dict[str, Any]]) -> list[str]:
    """A sentence for the paper's claims, and one for ours. A replaced claim does not count."""
    rows = [row for row in rows if not row.get("replaced_by")]
    kinds = {
        "The paper's claims": [row for row in rows if row["source"] != OURS],
        "Our own tests, which go beyond the paper": [row for row in rows if row["source"] == OURS],
    }
    sentences = []
    for kind, members in kinds.items():
        counts = Counter(row["verdict"] for row in members)
        sentences.append(
            f"{kind}: of {len(members)}, {counts[HOLDS]} hold, {counts[FAILS]} fail and "
            f"{counts[UNDECIDED]} are undecided."
        )
    return sentences
