"""The manual's examples run, page by page, and its links lead somewhere."""

import re
import shlex
import shutil
import sys
from contextlib import chdir
from pathlib import Path

import pytest
import yaml

import mae_cli as mae
from mae_cli.display.formats import notes_file
from mae_cli.inputs.sequence import labels_of
from tests.docs.programs import OTHER_PROGRAMS, PORT, run_mae, stop_background, write_recordings
from tests.helpers.paths import ROOT
from tests.helpers.recordings import slow_neurons, write_spikes
from tests.helpers.systems import slashed

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(sh|python|yaml|csv)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """The user's own files that the manual speaks of."""
    with chdir(folder := tmp_path_factory.mktemp("samples")):
        events = tuple(mae.Event(str(60 + n), n / 2, 0.4) for n in range(6))
        for name in map(Path, ("tune.mid", "humming.wav")):
            name.write_bytes(notes_file(events, labels_of(events), name.suffix))
        Path("notes.csv").write_text("0.5,440,0.25\n")
        Path("muscles.csv").write_text("time,biceps\n0,1\n0.3,4\n0.6,2\n")
        write_spikes("spikes.csv.gz", slow_neurons(20))
        write_recordings()
    return folder


@pytest.mark.usefixtures("no_workers", "no_compiler")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples_run(cli, page, samples, monkeypatch, request):
    shutil.copytree(samples, ".", dirs_exist_ok=True)
    cli("init", "--examples")
    monkeypatch.setattr("mae_cli.studies.search.HELD_OUT_RUNS", 1)
    request.addfinalizer(stop_background)
    for kind, text in EXAMPLE.findall(page.read_text("utf-8")):
        if kind == "yaml":
            Path("sweep.yaml").write_text(text)
        elif kind == "csv":
            Path("tempo.csv").write_text(text)
        elif kind == "python":
            if "import libsonata" in text:
                pytest.importorskip("libsonata", reason="libsonata has no wheel for Windows")
            exec(text, {})
        else:
            for line in filter(None, text.splitlines()):
                program, *arguments = shlex.split(line.replace("8786", PORT))
                if program == "mae":
                    run_mae(cli, arguments)
                else:
                    OTHER_PROGRAMS[program](arguments)


def test_every_shell_reads_the_commands_alike():
    """zsh takes a comment for arguments, and cmd keeps single quotes."""
    texts = [page.read_text("utf-8") for page in PAGES]
    blocks = [text for page in texts for kind, text in EXAMPLE.findall(page) if kind == "sh"]
    unquoted = [re.sub(r'"[^"$`!%]*"', "", block) for block in blocks]
    assert [block for block in unquoted if re.search(r"[#'$%&*?<>|;\\[\]\"]", block)] == []
    assert not any("```console" in text for text in texts)


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    ]
    assert len(links) > 20
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == mae.__version__


def test_one_note_passes_through_the_functions_that_its_page_names(tmp_path):
    page = (ROOT / "docs/one-note.md").read_text("utf-8")
    named = re.findall(r"^\| [0-9]+ \| `(\w+)` \| `(.+?)`", page, re.MULTILINE)
    (tmp_path / "one.csv").write_text("label,onset,duration\nC4,0,0.2\n")
    quick = {"engine": "plain", "clock.kind": "gaussian", "s_cells.columns": 1}
    called = {}

    def note_call(frame, *_):
        called[
            frame.f_code.co_name, slashed(frame.f_code.co_filename).rpartition("mae_cli/")[2]
        ] = None

    before = sys.gettrace()
    sys.settrace(note_call)
    try:
        mae.decode(mae.play(mae.learn(tmp_path / "one.csv", settings=quick, threads=1), threads=1))
    finally:
        sys.settrace(before)
    assert len(named) == 10
    assert [function for function in called if function in named] == named
