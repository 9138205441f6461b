"""Quote words as a command line that can be pasted into a POSIX shell, cmd.exe or PowerShell."""

import os
import re
import shlex
import sys
from collections.abc import Iterable

# Such a word needs no quotes. It has no comma, which would make an array in PowerShell.
_BARE = re.compile(r"[\w./:=+-]+", re.ASCII)
# Some shell interprets each of these even between double quotes. PowerShell takes curly quotes for straight.
_LIVE = re.compile(r'["“”„$`%!]|\\(\\|$)')


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(_quoted, words))


def suits_every_shell(word: str) -> bool:
    """Return whether all three shells read the word unchanged between double quotes."""
    return not _LIVE.search(word)


def _quoted(word: str) -> str:
    """Quote a word for all three shells if that is possible, and otherwise for the shell at hand."""
    if _BARE.fullmatch(word):
        return word
    if suits_every_shell(word):
        return f'"{word}"'
    # Only a file's name comes this far, and on Windows that holds no straight double quote.
    if sys.platform != "win32":
        return shlex.quote(word)
    if "PROMPT" in os.environ:  # cmd.exe sets this variable, and PowerShell does not.
        return '"' + word.replace("%", '"^%"') + '"'
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
