import json
import sqlite3
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster

import mae_cli as mae
from mae_cli.analysis.scores import CORRELATION
from mae_cli.studies.paper import robustness, study
from mae_cli.studies.paper.claims import CLAIMS, Claim, judge, tally
from mae_cli.studies.paper.experiments import CONFIGS, Experiments
from tests.helpers.paths import EXAMPLE_PARTS, ROOT
from tests.helpers.processes import start, wait_until
from tests.helpers.studies import rows
from tests.helpers.systems import needs_dask

QUICK = ("--seeds", 2, "--set", "dt_ms=0.5", "--set", "sequence.pattern.notes=6")


@pytest.fixture
def few_claims(quick, monkeypatch):
    """Claims 22 and 24 alone, measured in this process."""
    monkeypatch.setattr(study, "SIDES", (study.THETA,))
    monkeypatch.setattr(study, "QUANTITIES", ())
    stand_ins = [c if c.id in (22, 24) else replace(c, measure=lambda _: None) for c in CLAIMS]
    monkeypatch.setattr(study, "CLAIMS", stand_ins)
    monkeypatch.setattr("mae_cli.studies.paper.reproduce.QUANTITIES", ())


def test_everything_is_written(cli, monkeypatch, snapshot):
    monkeypatch.setattr("mae_cli.studies.paper.claims.FEWEST_SEEDS", 2)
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
    by_seed = rows("d", "claims.csv")
    assert [float(row["claim 24"]) for row in by_seed] == claims[23]["values"]
    seeded = Experiments().for_seed(int(by_seed[1]["seed"]))
    assert claims[23]["values"][1] == pytest.approx(mae.score(seeded.play("fig7")).f1)
    regime = json.loads(Path("d/regime.json").read_text("utf-8"))
    snapshot(map(str, regime + [[c["id"], c["measured"], c["seeds"]] for c in claims]))


def test_one_figure_follows_a_changed_copy_of_its_config(cli):
    cli("reproduce", "fig5", "--out", "d")
    assert {path.name for path in Path("d").rglob("*.*")} == {
        f"fig5.{suffix}" for suffix in ("png", "svg", "csv", "yaml")
    }
    drawn = [float(row["x"]) for row in rows("d", "fig5.csv") if row["series"].endswith(" 3x")]
    replay = mae.play(mae.learn(CONFIGS / "fig5.yaml"), speed=3)
    assert drawn == pytest.approx(mae.spikes(replay)["time"].tolist(), abs=1e-4)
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
    row = judge(Claim(1, "Fig. 0", "c", "x", None, 0.5, 1), values)
    assert (row["verdict"], row["holds"]) == (verdict, verdict == "holds")


def test_the_papers_claims_and_ours_are_counted_apart():
    kinds = [("Methods", "holds")] * 3 + [("Fig. 2", "fails"), ("ours", "undecided")]
    counted = [{"source": source, "verdict": verdict} for source, verdict in kinds]
    assert tally([*counted, {"source": "Methods", "verdict": "holds", "replaced_by": 9}]) == [
        "The paper's claims: of 4, 3 hold, 1 fail and 0 are undecided.",
        "Our own tests, which go beyond the paper: of 1, 0 hold, 0 fail and 1 are undecided.",
    ]


def test_a_correlations_interval_stays_within_one():
    claim = Claim(1, "Fig. 0", "c", "x", None, 0.5, span=CORRELATION)
    assert judge(claim, [1.0] * 12)["interval"][1] == 1
    assert all(c.span == CORRELATION for c in CLAIMS if "correlation" in c.quantity)


@needs_dask
def test_a_killed_run_resumes_to_the_same_claims_as_dask_gives(tmp_path):
    def done():
        with suppress(sqlite3.Error), closing(sqlite3.connect(ledger, uri=True)) as database:
            return database.execute("SELECT count(*) FROM runs").fetchone()[0]
        return 0

    ledger = f"{(tmp_path / 'a/ledger.sqlite').as_uri()}?immutable=1"
    command = ("reproduce", "claims", *QUICK, "--out", tmp_path / "a", "--workers", 1)
    process = start(*command)
    wait_until(lambda: done() >= 1)
    process.kill()
    process.communicate()
    assert not (tmp_path / "a/claims.json").exists()
    resumed = start(*command)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, **options) as there:
        elsewhere = ("--out", tmp_path / "b", "--scheduler", there.scheduler_address)
        assert start("reproduce", "claims", *QUICK, *elsewhere).wait(300) == 0
    assert resumed.wait(300) == 0
    assert (tmp_path / "a/claims.json").read_bytes() == (tmp_path / "b/claims.json").read_bytes()


def test_a_run_repeats_no_seed_until_a_setting_changes(cli, few_claims, monkeypatch):
    seeds, on_seed = [], study._on_seed
    monkeypatch.setattr(study, "_on_seed", lambda *a: seeds.append(a[-1]) or on_seed(*a))
    for options in ((), (), ("--set", "theta.peak=1.1")):
        cli("reproduce", "claims", *QUICK, *options)
    assert len(seeds) == 8 and len(set(seeds)) == 4  # two to tune on, and two others


def test_a_part_of_ones_own_is_measured_and_what_it_rules_out_is_named(cli, few_claims):
    plugins = [word for path in EXAMPLE_PARTS for word in ("--plugin", path)]
    own = ("--set", "gamma_cells.model=slow_current", "--set", "gamma_cells.threshold_mv=900")
    done = cli("reproduce", "claims", "fig8", *QUICK, *plugins, *own, "--json")
    claims = json.loads(done.out)["claims"]
    assert (claims[21]["measured"], claims[23]["measured"]) == (None, 0)
    assert "claim 22 could not" in done.err and "fig8 is not drawn" in done.err


def test_circuits_are_drawn_evenly_within_a_fifth_of_our_values():
    ours, *drawn = robustness.circuits_around(Experiments())
    assert not ours.factors and len(drawn) >= 24
    for key in robustness.OUR_VALUES:
        factors = np.sort([circuit.factors[key] for circuit in drawn])
        assert factors == pytest.approx(np.linspace(0.8, 1.2, len(drawn)), abs=0.02)


def test_robustness_finds_each_circuits_weight_and_counts_where_a_claim_holds(
    cli, few_claims, monkeypatch
):
    weak, dead = {"synapses.weight": 0.066}, {"s_cells.bias_mv": 0.1}
    circuits = [Experiments({}, weak, {robustness.BIAS: 1.0} | own) for own in ({}, {}, dead)]
    monkeypatch.setattr(robustness, "circuits_around", lambda _: circuits)
    found = json.loads(cli("reproduce", "robustness", "--seeds", 2, "--out", "d", "--json").out)
    assert found["robustness"][23]["share"] == 0.5
    assert 1.2 < float(rows("d", "robustness.csv")[1]["synapses.weight"]) < 1.6
    assert "Theta learns in one trial (24)" in Path("d/robustness.svg").read_text("utf-8")


def test_the_manual_lists_every_claim_that_counts():
    manual = (ROOT / "docs/paper.md").read_text("utf-8")
    row = "| {c.id} | {c.claim} | {c.criterion} "
    assert [c.id for c in robustness.COUNTED if row.format(c=c) not in manual] == []
