from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from mae_cli import InputError
from mae_cli.config.experiment import Config
from mae_cli.config.loading import load_config
from mae_cli.config.reference import commented_config, reference_page
from mae_cli.config.uses import parameters
from tests.helpers.paths import ROOT

pytestmark = pytest.mark.usefixtures("messages")
KEYS = [key for key, _ in parameters(Config)]


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "c.yaml")

    return read


def test_yaml_as_people_type_it(load):
    events = "".join(
        f"  - {{label: {x}, onset: 0, duration: 1e-1}}\n"
        for x in ("off", "no", "010", "1:30", "null")
    )
    config = load(f"seed: 010\ntheta:\nplayback: {{reverse: yes}}\nsequence:\n  events:\n{events}")
    assert [event.label for event in config.sequence.events] == ["off", "no", "010", "1:30", "null"]
    assert (config.seed, config.playback.reverse, config.sequence.events[0].duration) == (
        10,
        True,
        0.1,
    )


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(load, encoding):
    assert load("# café\r\nseed: 3\r\n", encoding).seed == 3


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\ntheta:\n  jiter_ms: 3", r"c\.yaml, line 3: unknown key.*'theta\.jitter_ms'"),
        ("speed: 3", r"Did you mean 'playback\.speed'"),
        ("seed: 1\nseed: 2", r"line 2: duplicate key 'seed' \(first on line 1\)"),
        ("sequence: {start_s: 1:30}", r"start_s is '1:30'.*number"),
        ("playback: {speed: 0}", r"line 1: playback\.speed.*≥ 0\.05, ≤ 100"),
        ("playback: {speed: nan}", "finite"),
        ("playback: {speed: inf}", "finite"),
        ("playback: {speed: .nan}", "number"),
        ("dt_ms: 0.9", "too coarse"),
        ("theta: {jitter_ms: 130}", "less than interval_ms"),
        ("mechanism: coupling", r"learning\.designed"),
        ("theta: 3", "should hold 'key: value' lines"),
        ("- 1", "a config is a set"),
        ("a: [", "not valid YAML"),
        ("a: " + "[" * 5000, "nested more than"),
        ("a: &a [*a]", "nested more than"),
        (BOMB, "expands to more than"),
        ("#" * (11 * 2**20), "larger than the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_configs_name_the_place_and_cause(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_a_file_is_relative_to_its_config_and_picks_the_ensemble(load, tmp_path):
    config = load("sequence: {file: a.mid}\ns_cells: {noise_mv: 0.2}")
    assert Path(config.sequence.file) == tmp_path / "a.mid"
    assert (config.preset, config.s_cells.columns, config.s_cells.noise_mv) == ("ensemble", 24, 0.2)
    assert load_config("a.mid", {"preset": "paper"}).s_cells.columns == 1


def test_anchors_merge(load):
    config = load(
        "sequence:\n  events:\n  - &a {label: x, onset: 0, duration: 2}\n  - {<<: *a, onset: 3}"
    )
    assert [(e.onset, e.duration) for e in config.sequence.events] == [(0, 2), (3, 2)]


values = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=5)
    | st.lists(st.floats(0, 2), max_size=2)
)


@given(
    st.sampled_from(["paper", "ensemble"]),
    st.dictionaries(st.sampled_from(KEYS), values | st.floats(0.1, 1), max_size=2),
)
def test_any_setting_is_refused_or_survives_a_round_trip(load, preset, settings):
    try:
        config = load_config(None, {"preset": preset, **settings, "sequence.file": None})
    except InputError:
        return
    assert Config.model_validate_json(config.model_dump_json()) == config
    assert load(commented_config(config)) == config
    assert load(yaml.safe_dump(config.model_dump(mode="json"))) == config


@given(
    st.lists(
        st.sampled_from(
            [*"{}[]:,-&*!?|>'\"#\t\n ", "<<", "seed", "theta", "preset", "a", "1", ": "]
        ),
        max_size=14,
    )
)
def test_any_text_is_read_or_refused(load, words):
    try:
        assert isinstance(load("".join(words)), Config)
    except InputError as error:
        assert "c.yaml" in str(error)


def test_the_reference_page_is_current():
    assert (ROOT / "docs/parameters.md").read_text("utf-8") == reference_page(), "run `make docs`"
