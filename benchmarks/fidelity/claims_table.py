"""The manual's tables, from `mae reproduce claims robustness`:

python -m benchmarks.fidelity.claims_table FOLDER
"""

import argparse
import json
from pathlib import Path

from benchmarks.common import row, table
from mae_cli._util.messages import short
from mae_cli.studies.paper.claims import OURS, tally

ROBUST = 0.75  # of the moved circuits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    claims, moved = (
        json.loads((folder / f"{name}.json").read_text("utf-8"))
        for name in ("claims", "robustness")
    )
    shares = {claim["id"]: claim["share"] for claim in moved}
    print(*tally(claims), sep="\n")
    groups: dict[str, list[dict]] = {"robust": [], "tuned": [], "not": []}
    for claim in claims:
        if not claim["replaced_by"]:
            kind = "robust" if shares[claim["id"]] >= ROBUST else "tuned"
            groups[kind if claim["holds"] else "not"].append(claim)
    for members in groups.values():
        table("id", "claim", "bound", "measured", "circuits")
        for claim in members:
            bound = claim["criterion"] + (" (our test)" if claim["source"] == OURS else "")
            measured = short(claim["measured"])
            if claim["verdict"] == "undecided":
                measured += " (undecided)"
            row(claim["id"], claim["claim"], bound, measured, f"{shares[claim['id']]:.0%}")


if __name__ == "__main__":
    main()
