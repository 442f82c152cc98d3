import gc
import os
from functools import lru_cache
from pathlib import Path

import pytest

from isccp2snowpex.cli.environment import prepare_speed
from isccp2snowpex.common import workers

# As a sitecustomize, this runs in the program and in each of its workers.
EAGER_SITE = """
import os, sys
from isccp2snowpex.common import workers
workers.SECONDS_WORTH_SHARING = 0
if "serve()" in sys.orig_argv[-1]:
    open(os.path.join(os.path.dirname(__file__), f"{os.getpid()}.pid"), "w").close()
"""


def pytest_configure():
    # The program's own settings for threads and memory make the tests quicker too.
    prepare_speed()


def kept_for_small_grids(build_index):
    """A large index takes much memory, and tests of that memory need it built anew."""
    kept = lru_cache(maxsize=12)(build_index)
    return lambda grid, cells: (kept if grid.rows <= 720 else build_index)(grid, cells)


@pytest.fixture(autouse=True, scope="session")
def remembered_results():
    """Caches pure functions that a real run calls a few times, and the tests again and again."""
    from isccp2snowpex.grid import sampler
    from isccp2snowpex.isccp.assembly import header_roles, logical_files, tape_reader
    from isccp2snowpex.isccp.layouts import is_1991, registration

    table_in = lru_cache(maxsize=12)(header_roles.find_table)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(header_roles, "find_table", lambda lines: table_in(tuple(lines)))
        patch.setattr(logical_files, "read_header", lru_cache(24)(header_roles.read_header))
        patch.setattr(logical_files, "split_headers", lru_cache(8)(header_roles.split_headers))
        patch.setattr(tape_reader, "read_tables", lru_cache(4)(tape_reader.read_tables))
        patch.setattr(is_1991, "_read_longitudes", lru_cache(12)(is_1991._read_longitudes))
        patch.setattr(registration, "_cells_at", lru_cache(64)(registration._cells_at))
        patch.setattr(sampler, "nearest_index", kept_for_small_grids(sampler.nearest_index))
        patch.setattr(sampler, "area_index", kept_for_small_grids(sampler.area_index))
        gc.freeze()  # or each full collection would walk through all modules and test cases
        yield
        gc.unfreeze()


@pytest.fixture(autouse=True, scope="session")
def no_waiting_for_the_disk():
    """Only a power cut shows what fsync does. Programs that a test starts still call it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", os.fstat)  # which also refuses a closed descriptor
        yield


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

    class Listed(workers.WorkerProcess):
        def __init__(self):
            super().__init__()
            started.append(self._child)

    monkeypatch.setattr(workers, "SECONDS_WORTH_SHARING", 0)
    monkeypatch.setattr(workers, "WorkerProcess", Listed)
    return started


class Site:
    """A sitecustomize that makes the programs which a test runs start workers for any job."""

    def __init__(self, folder):
        self.folder = folder
        self.add(EAGER_SITE)

    def add(self, code):
        with open(self.folder / "sitecustomize.py", "a") as file:
            file.write(code)

    def worker_ids(self):
        return [int(path.stem) for path in self.folder.glob("*.pid")]


@pytest.fixture
def eager_site(tmp_path_factory, monkeypatch):
    site = Site(tmp_path_factory.mktemp("site"))
    root = Path(workers.__file__).parents[2]
    monkeypatch.setenv("PYTHONPATH", f"{site.folder}{os.pathsep}{root}")
    # A test's limit on the size of files would cut Python's own caches short.
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    return site


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("ISCCP_REFERENCE_DATA")
    if not folder:
        pytest.skip("ISCCP_REFERENCE_DATA is not set")
    return Path(folder)
