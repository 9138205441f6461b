import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["tests.gpu.fixtures"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would the tests that press it, and their programs.
signal.signal(signal.SIGINT, signal.default_int_handler)

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def data():
    """The folder that holds qaplib/, mqap/, tsplib/ and hard/."""
    folder = Path(os.environ.get("MANYCHAIN_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "qaplib").is_dir():
        pytest.skip("needs the public instances: set MANYCHAIN_TEST_DATA to the folder that holds qaplib/")
    return folder
