"""The manual's tables, from `mae reproduce claims`:

python -m benchmarks.fidelity.claims_table FOLDER
"""

import argparse
import json
from pathlib import Path

from benchmarks.common import row, table
from mae_cli._util.numbers import short
from mae_cli.studies.paper.verdicts import HOLDS, tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    table("quantity", "the paper", "ours")
    for quantity in json.loads((folder / "regime.json").read_text("utf-8")):
        row(quantity["quantity"], quantity["paper"], f"{quantity['ours']:,.4g}")
    claims = json.loads((folder / "claims.json").read_text("utf-8"))
    print("", *tally(claims), sep="\n")
    table("id", "claim", "source", "criterion", "measured", "95% interval", "verdict")
    for claim in claims:
        verdict = HOLDS if claim["holds"] else f"**{claim['verdict']}**"
        words = (claim[key] for key in ("id", "claim", "source", "criterion"))
        row(*words, short(claim["measured"]), " to ".join(map(short, claim["interval"])), verdict)


if __name__ == "__main__":
    main()
