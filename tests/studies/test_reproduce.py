import json
from pathlib import Path

import pytest

from mae_cli.studies.paper.claims import CLAIMS
from mae_cli.studies.paper.verdicts import Claim, judge, tally
from tests.helpers.paths import ROOT


def test_everything_is_written(cli, monkeypatch, snapshot):
    monkeypatch.setattr("mae_cli.studies.paper.verdicts.FEWEST_SEEDS", 2)
    printed = cli("reproduce", "--out", "d", "--seeds", 2).out
    for number in range(1, 10):
        assert Path(f"d/fig{number}.png").read_bytes().startswith(b"\x89PNG")
        assert f"Figure {number}." in Path(f"d/fig{number}.svg").read_text("utf-8")
    manuals = ROOT / "docs/figures/circuit.svg"
    assert Path("d/circuit.svg").read_bytes() == manuals.read_bytes()
    claims = json.loads(Path("d/claims.json").read_text("utf-8"))
    assert [claim["claim"] for claim in claims] == [claim.claim for claim in CLAIMS]
    assert [claim["id"] for claim in claims] == list(range(1, len(CLAIMS) + 1))
    assert all(c["interval"][0] <= c["measured"] <= c["interval"][1] for c in claims)
    assert {claim["holds"] for claim in claims} == {True, False}
    assert [c["holds"] for c in claims] == [c["verdict"] == "holds" for c in claims]
    assert [c["source"] for c in claims] == [claim.source for claim in CLAIMS]
    assert "\n".join(tally(claims)) in printed
    regime = json.loads(Path("d/regime.json").read_text("utf-8"))
    snapshot(map(str, regime + [[c["id"], c["measured"], c["seeds"]] for c in claims]))


def test_one_figure_follows_a_changed_copy_of_its_config(cli):
    cli("reproduce", "fig5", "--out", "d")
    assert {path.name for path in Path("d").rglob("*.*")} == {"fig5.png", "fig5.svg", "fig5.yaml"}
    Path("d/configs/fig5.yaml").write_text("playback: {speed: 6}")
    cli("reproduce", "fig5", "--out", "d", "--configs", "d/configs")
    assert "backwards, 6x" in Path("d/fig5.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        ((0.6, 0.7, 0.8) * 4, "holds"),
        ((0.2, 0.3, 0.4) * 4, "fails"),
        ((1.1, 1.2, 1.3) * 4, "fails"),
        ((0.4, 0.5, 0.7) * 4, "undecided"),
        ((0.9, 1.0, 1.2) * 4, "undecided"),
        ((0.52,) * 10, "undecided"),  # a few may be equal by chance
        ((0.75,) * 9, "undecided"),
        ((0.75,) * 10, "holds"),
        ((0.6,) * 20, "holds"),
        ((0.7, None), "undecided"),
        ((None, None), "undecided"),
    ],
)
def test_a_verdict_needs_the_whole_interval(values, verdict):
    row = judge(Claim(1, "c", "x", None, 0.5, 1, source="Fig. 0"), values)
    assert (row["verdict"], row["holds"]) == (verdict, verdict == "holds")


def test_the_papers_claims_and_ours_are_counted_apart():
    kinds = [("Methods", "holds")] * 3 + [("Fig. 2", "fails"), ("ours", "undecided")]
    assert tally([{"source": source, "verdict": verdict} for source, verdict in kinds]) == [
        "The paper's claims: of 4, 3 hold, 1 fail and 0 are undecided.",
        "Our own tests, which go beyond the paper: of 1, 0 hold, 0 fail and 1 are undecided.",
    ]


def test_the_manual_lists_every_claim_and_criterion():
    manual = (ROOT / "docs/paper.md").read_text("utf-8")
    assert [
        c.id for c in CLAIMS if f"| {c.claim} | {c.source} | {c.criterion} |" not in manual
    ] == []
