"""The manual's pages, and the examples in them."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PAGES_THAT_RUN = [ROOT / "README.md", *sorted((ROOT / "docs" / "guides").glob("*.md"))]

FENCE = re.compile(r"^```(\w*)\n(.*?)^```\n", re.MULTILINE | re.DOTALL)
_OUTPUT = re.compile(r"\s*```text\n(.*?)^```\n", re.MULTILINE | re.DOTALL)


class Example(NamedTuple):
    language: str
    code: str
    line: int  # of the opening fence
    output: str | None


def read(page):
    return page.read_text(encoding="utf-8")


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    """The blocks of Python and shell, each with the block of text that follows it at once."""
    text = read(page)
    for block in FENCE.finditer(text):
        if block[1] in ("python", "sh"):
            output = _OUTPUT.match(text, block.end())
            yield Example(block[1], block[2], text.count("\n", 0, block.start()) + 1, output and output[1])


def fits(stated, printed):
    """Whether `printed` is as stated, where a line of `...` stands for any lines."""
    lines = [r"(?:.*\n)*" if line == "..." else re.escape(line) + r"\n" for line in stated.splitlines()]
    return re.fullmatch("".join(lines), printed) is not None
