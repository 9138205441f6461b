import os
import signal
from contextlib import suppress
from pathlib import Path

import pytest

from tests.optional import OPTIONAL_PACKAGES

pytest_plugins = ["tests.gpu.fixtures"]

with suppress(ImportError):
    from hypothesis import settings

    settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
    settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would the tests that press it, and their programs.
signal.signal(signal.SIGINT, signal.default_int_handler)

ROOT = Path(__file__).resolve().parent.parent


class ModuleWithExtras(pytest.Module):
    """Outside CI, a file that imports a missing extra is skipped, so that `-m gpu` runs on a bare machine."""

    def collect(self):
        try:
            return super().collect()
        except self.CollectError as error:
            missing = str(getattr(error.__cause__, "name", "")).partition(".")[0]
            if missing in OPTIONAL_PACKAGES and os.environ.get("CI") != "true":
                pytest.skip(f'needs {missing}: pip install ".[test]"', allow_module_level=True)
            raise


def pytest_pycollect_makemodule(module_path, parent):
    return ModuleWithExtras.from_parent(parent, path=module_path)


@pytest.fixture(scope="session")
def data():
    """The folder that holds qaplib/, mqap/, tsplib/ and hard/."""
    folder = Path(os.environ.get("MANYCHAIN_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "qaplib").is_dir():
        pytest.skip("needs the public instances: set MANYCHAIN_TEST_DATA to the folder that holds qaplib/")
    return folder
