import os
from pathlib import Path

import pytest

from isccp2snowpex import workers


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in [name for name in os.environ if name.startswith("ISCCP2SNOWPEX_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def started_workers(monkeypatch):
    """Makes even the smallest job start workers, and lists the processes that it starts."""
    started = []

    class Listed(workers._Process):
        def __init__(self):
            super().__init__()
            started.append(self._child)

    monkeypatch.setattr(workers, "SECONDS_WORTH_SHARING", 0)
    monkeypatch.setattr(workers, "_Process", Listed)
    return started


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("ISCCP_REFERENCE_DATA")
    if not folder:
        pytest.skip("ISCCP_REFERENCE_DATA is not set")
    return Path(folder)
