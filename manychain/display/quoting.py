"""Words as a command line that can be pasted into a POSIX shell, cmd.exe or PowerShell."""

import os
import re
import shlex
import sys
from collections.abc import Iterable

_BARE = re.compile(r"[\w./:=+-]+", re.ASCII)  # no comma, which makes an array in PowerShell
# What one of the shells reads even between double quotes. PowerShell takes curly quotes for straight ones.
_LIVE = re.compile(r'["“”„$`%!]|\\(\\|$)')


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(_quoted, words))


def suits_every_shell(word: str) -> bool:
    return not _LIVE.search(word)


def _quoted(word: str) -> str:
    if _BARE.fullmatch(word):
        return word
    if suits_every_shell(word):
        return f'"{word}"'
    # Only a file's name comes this far, and on Windows that holds no straight double quote.
    if sys.platform != "win32":
        return shlex.quote(word)
    if "PROMPT" in os.environ:  # which cmd.exe sets, and PowerShell does not
        return '"' + word.replace("%", '"^%"') + '"'
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
