import pytest


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """No test sees the user's own instances or cache, or can reach the default server."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MANYCHAIN_DATA", raising=False)
    monkeypatch.setenv("MANYCHAIN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("MANYCHAIN_MIRROR", "unset by the test")
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def write(tmp_path):
    def write(content, name="case.dat"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
