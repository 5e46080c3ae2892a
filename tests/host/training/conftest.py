import os
from importlib.util import find_spec

import pytest


@pytest.fixture(scope="session")
def torch_installed():
    if find_spec("torch") is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs the train extra")
