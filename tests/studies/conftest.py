from pathlib import Path

import pytest

from mae_cli.studies.sweep import executors


@pytest.fixture
def quick(cli, monkeypatch):
    """Sweeps in this process, where a test can watch or break them."""
    monkeypatch.setattr(executors, "executor_for", lambda *_: executors.in_this_process)

    def sweep(text, *options, code=0):
        Path("s.yaml").write_text(text)
        return cli("sweep", "s.yaml", "--out", "d", "--json", *options, code=code)

    return sweep
