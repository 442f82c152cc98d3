import shutil

import pytest


@pytest.fixture
def delivery(made, out):
    """A test's own copy of the delivery that its module's fixture `made` has converted."""
    return shutil.copytree(made / "out", out)
