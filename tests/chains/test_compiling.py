import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FILES = {
    "probe.py": "from manychain.chains.compiling import kernel\nfrom manychain.near import middle\n"
    "@kernel\ndef probe(): return middle.passed_on()",
    "near/middle.py": "from manychain.chains.compiling import inline\nfrom manychain.far.away.end import (\n"
    "VALUE,\n)\n@inline\ndef passed_on(): return VALUE",
    "far/away/end.py": "VALUE = 1",
}


def test_editing_a_file_that_a_kernel_reaches_renews_the_cache(tmp_path):
    package = shutil.copytree(ROOT / "manychain", tmp_path / "manychain")
    for name, text in FILES.items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text(text)

    def value_and_hits():
        code = "from manychain.probe import probe; print(probe(), len(probe.stats.cache_hits))"
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path, env=env).split()

    assert [value_and_hits(), value_and_hits()] == [[b"1", b"0"], [b"1", b"1"]]
    (package / "far/away/end.py").write_text("VALUE = 2")
    assert value_and_hits() == [b"2", b"0"]
