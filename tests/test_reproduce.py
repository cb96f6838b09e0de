import json
from pathlib import Path

from mae_cli.experiments.paper.claims import CLAIMS, Claim, judge


def test_everything_is_written(cli):
    cli("reproduce", "--out", "d", "--seeds", 2)
    for number in range(1, 10):
        assert Path(f"d/fig{number}.png").read_bytes().startswith(b"\x89PNG")
        assert f"Figure {number}." in Path(f"d/fig{number}.svg").read_text("utf-8")
    manuals = Path(__file__).parents[1] / "docs/figures/circuit.svg"
    assert Path("d/circuit.svg").read_bytes() == manuals.read_bytes()
    claims = json.loads(Path("d/claims.json").read_text("utf-8"))
    assert [claim["claim"] for claim in claims] == [claim.claim for claim in CLAIMS]
    assert [claim["id"] for claim in claims] == list(range(1, len(CLAIMS) + 1))
    assert all(c["interval"][0] <= c["measured"] <= c["interval"][1] for c in claims)
    assert {claim["holds"] for claim in claims} == {True, False}


def test_one_figure_follows_a_changed_copy_of_its_config(cli):
    cli("reproduce", "fig5", "--out", "d")
    assert {path.name for path in Path("d").rglob("*.*")} == {"fig5.png", "fig5.svg", "fig5.yaml"}
    Path("d/configs/fig5.yaml").write_text("playback: {speed: 6}")
    cli("reproduce", "fig5", "--out", "d", "--configs", "d/configs")
    assert "backwards, 6x" in Path("d/fig5.svg").read_text("utf-8")


def test_a_claim_needs_its_whole_interval():
    claim = Claim(1, "c", "x", None, low=0.5)
    assert judge(claim, (0.6, 0.7, 0.8))["holds"]
    assert not judge(claim, (0.1, 0.9, 0.9))["holds"]
    assert not judge(claim, (None, None))["holds"]


def test_the_manual_lists_every_claim_and_criterion():
    manual = (Path(__file__).parents[1] / "docs/paper.md").read_text("utf-8")
    assert [c.claim for c in CLAIMS if f"| {c.claim} | {c.criterion} |" not in manual] == []
