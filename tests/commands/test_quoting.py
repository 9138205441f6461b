"""Each shell that this machine has reads a printed command line back."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from manychain.display.quoting import command_line

ORDINARY = [
    "--stop-at",
    "7:5xall,2x900",
    "0,1,2",
    "-1e-05",
    "Paint shop=Bay 2",
    "R&D=(a|b)",
    "it's",
    "@a;#^<>*~",
]
FILES = ["C:\\my runs\\a.ck", "\\\\host\\$share\\it's.ck", "%PATH%.ck", "a`b!.ck"]
POSIX, WINDOWS = ["sh", "bash", "zsh"], ["cmd", "powershell", "pwsh"]


@pytest.mark.parametrize("shell", [name for name in POSIX + WINDOWS if shutil.which(name)])
def test_a_shell_reads_the_same_words(shell, monkeypatch):
    is_native = shell in (WINDOWS if os.name == "nt" else POSIX)  # odd file names are quoted for those alone
    words = ORDINARY + FILES * is_native
    monkeypatch.setenv("PROMPT", "$P$G") if shell == "cmd" else monkeypatch.delenv("PROMPT", raising=False)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    Path("echo.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    line = f"{Path(sys.executable).name} echo.py {command_line(words)}"
    if shell == "cmd":
        echoed = subprocess.check_output(line, shell=True)
    elif shell in POSIX:
        echoed = subprocess.check_output([shell, "-c", line])
    else:
        echoed = subprocess.check_output([shell, "-NoProfile", "-Command", "-"], input=f"{line}\n".encode())
    assert json.loads(echoed) == words


def test_ordinary_words_are_in_the_quotes_that_all_shells_know():
    assert command_line(["--start", "0,1", "--fix", "a b=c", "5=0"]) == '--start "0,1" --fix "a b=c" 5=0'


@pytest.mark.parametrize(("prompt", "line"), [("$P$G", '"a$b\'"^%"c"'), (None, "'a$b''%c'")])
def test_an_odd_file_name_on_windows(prompt, line, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "environ", {"PROMPT": prompt} if prompt else {})
        patch.setattr(sys, "platform", "win32")
        found = command_line(["a$b'%c"])
    assert found == line
