from pathlib import Path

import pytest

from mae_cli.config.protocol import Source
from mae_cli.inputs.sources import read_source


@pytest.fixture
def read_signals(tmp_path, monkeypatch, caplog, told):
    monkeypatch.chdir(tmp_path)
    caplog.set_level("INFO")

    def signals(content, name="t.csv", **options):
        if content is not None:
            Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_source(Source(file=name, signals=True, **options), 0).signals

    return signals
