"""The commands' parser: argparse with errors of one line, no abbreviations, and help in a fixed order."""

import argparse
import difflib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NoReturn

from manychain.problems.errors import InputError

_BARE_FLAG = re.compile(r"--[^=]+")
_NEGATIVE = re.compile(r"-(\.?\d|inf$)")

# The sections of --help have these titles, and appear in this order. An empty section is left out.
SECTIONS = {
    "main": "the main options",
    "commands": "commands (see manychain help COMMAND)",
    "result": "the result",
    "stop": "when to stop",
    "search": "the search",
    "graphs": "known pairs, and how to read the graphs",
    "tables": "a problem as tables, in place of INSTANCE",
    "floor": "departments with areas: beside --flow, in place of --distance",
    "rules": "the goal and the rules",
    "method": "the settings of the method",
    "long runs": "long runs",
    "program": "about the program",
    "repeat": "repeating a run (copy these from the row 'repeat' of its result)",
}
SOLUTION_OUTPUT_HELP = "save the result as .json, .csv, .html (a report), .sln or .tour"


class Parser(argparse.ArgumentParser):
    """The parser of one command. A flag is added to one of `sections`, whose keys are those of SECTIONS."""

    def __init__(self, prog: str, description: str | None, opening: str = "") -> None:
        """Make a parser whose --help shows `opening` before the usage line, and `description` after it."""
        self.opening = opening
        # An abbreviation that works today would break as soon as a flag with the same start is added.
        super().__init__(
            prog,
            description=description,
            allow_abbrev=False,
            add_help=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        self.sections = {key: self.add_argument_group(title) for key, title in SECTIONS.items()}
        self.sections["program"].add_argument("-h", "--help", action="help", help="show this help and exit")

    def format_help(self) -> str:
        return self.opening + super().format_help()

    def add_json_flag(self) -> None:
        self.sections["result"].add_argument(
            "--json", action="store_true", help="print the result as one JSON object, in place of text"
        )

    def add_output_flags(self, output_help: str, drawn: str = "the result") -> None:
        """Add --output and --plot. `drawn` names what --plot shows, for its help."""
        for section, flag, purpose in (
            ("main", "--output", output_help),
            ("result", "--plot", f"draw {drawn} in a .png or .svg file"),
        ):
            self.sections[section].add_argument(
                flag, metavar="FILE", type=Path, action="append", default=[], help=f"{purpose}; repeatable"
            )

    def add_title_flags(self) -> None:
        add = self.sections["result"].add_argument
        add("--title", metavar="TEXT", help="the title of the report and the pictures, such as 'Hall 7'")
        add(
            "--unit",
            metavar="TEXT",
            help="the unit of cost in the report and the pictures, such as 'metres a week'",
        )

    def read(self, words: list[str]) -> argparse.Namespace:
        """Return the options in `words`. Any usage error raises InputError."""
        # Intermixed parsing lets a flag stand between INSTANCE and SOLUTION, but it does not honour "--".
        parse = self.parse_known_args if "--" in words else self.parse_known_intermixed_args
        options, unknown = parse(_with_negatives_attached(words))
        for word in unknown:
            if word.startswith("-"):
                self._refuse_flag(word.partition("=")[0])
        if unknown:
            self.error(f"unexpected argument {unknown[0]!r}")
        return options

    def error(self, message: str) -> NoReturn:
        raise InputError(message.removeprefix("argument "))

    def _refuse_flag(self, flag: str) -> NoReturn:
        """Report an unknown flag, with the known one that was probably meant."""
        flags = {known[2:] for action in self._actions for known in action.option_strings if known[1] == "-"}
        meant = nearest(flag.lstrip("-"), flags)
        advice = f"did you mean --{meant}?" if meant else f"see {self.prog} --help"
        self.error(f"unknown option {flag}; {advice}")


def nearest(word: str, names: Iterable[str]) -> str | None:
    """Return the name that `word` abbreviates or misspells, if any."""
    word, names = word.lower(), sorted(names)
    longer = [name for name in names if len(word) > 2 and name.startswith(word)]
    return next(iter(longer or difflib.get_close_matches(word, names, cutoff=0.72)), None)


def _with_negatives_attached(words: list[str]) -> list[str]:
    """Join each negative number to the flag before it, as in `--target=-1e5`.

    argparse would take the value in `--target -1e5` for a flag.
    """
    attached: list[str] = []
    for word in words:
        if attached and _BARE_FLAG.fullmatch(attached[-1]) and _NEGATIVE.match(word):
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached


def keywords_of(options: argparse.Namespace, flags: list[str]) -> dict[str, Any]:
    """Return the values of those `flags` that were given, under the names of their Python keywords."""
    names = [flag[2:].replace("-", "_") for flag in flags]
    given = {name: value for name in names if (value := getattr(options, name)) is not None}
    if "scheduler" in given:
        given["client"] = given.pop("scheduler")
    return given
