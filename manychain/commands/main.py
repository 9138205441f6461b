"""The program's entry: choose the command, run it, and turn any expected error into one line and a status."""

import os
import sys
from collections.abc import Sequence

from manychain import __version__
from manychain.commands import (
    BAD_INPUT,
    DONE,
    FAILED,
    INTERRUPTED,
    bench,
    doctor,
    download,
    evaluate,
    instances,
    match,
    pareto,
    solve,
    study,
    verify,
)
from manychain.commands.shared.parser import Parser, nearest
from manychain.display.terminal import flush_or_discard, notice
from manychain.problems.errors import BackendError, InputError, warnings_to

COMMANDS = {
    "solve": (solve, "search for the best assignment (the default command)"),
    "match": (match, "pair the nodes of two graphs"),
    "pareto": (pareto, "find the best trade-offs between several objectives"),
    "study": (study, "compare many runs: instances, algorithms and seeds"),
    "evaluate": (evaluate, "give the cost of a solution, and the rules that it breaks"),
    "instances": (instances, "list the known instances"),
    "download": (download, "fetch a collection of instances into the cache"),
    "verify": (verify, "check that the CPU and GPU code give the reference's results"),
    "bench": (bench, "measure proposals a second on this machine"),
    "doctor": (doctor, "show versions and hardware, and why a GPU is not usable"),
}

# `manychain --help` begins with this text.
OPENING = """examples:
  manychain tai100a --chains 4096 --time 3
  manychain --flow trips.csv --distance bays.csv --output layout.csv
  manychain --flow mesh.graph --network machine.edges --time 5
  manychain match one.graphml two.graphml

manychain solves the quadratic assignment problem: it puts items in places so
that the cost, the sum of flow times distance over all pairs, is least. That
lays out a factory floor, maps tasks to processors, or matches two graphs.

A chain is one search, which improves its own solution by swapping items. Up to
thousands run side by side, on the CPU or on an NVIDIA GPU, and the best
solution of all is the result.

"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status.

    Without `argv`, act as the program: read `sys.argv`, and after Ctrl-C end the process instead of returning.
    """
    try:
        status = _run_and_report(list(sys.argv[1:] if argv is None else argv))
        flush_or_discard()
    except KeyboardInterrupt:
        status = INTERRUPTED
    if status == INTERRUPTED and argv is None:
        # A compilation may still be running in another thread, and would crash an orderly shutdown.
        os._exit(status)
    return status


def _run_and_report(words: list[str]) -> int:
    """Run a command with its warnings as notices, and explain any expected error in one line."""
    try:
        with warnings_to(notice):
            return _run(words)
    except InputError as error:
        notice(f"manychain: {error}{_command_hint(words)}")
        return BAD_INPUT
    except BrokenPipeError:
        pass  # The reader has seen enough, as in `manychain instances | head`.
    except (BackendError, OSError) as error:
        notice(f"manychain: {error}")
    except MemoryError:
        notice("manychain: out of memory; try fewer chains or a smaller problem")
    return FAILED


def _run(words: list[str]) -> int:
    """Parse the words and run their command, which is solve unless the first word names another."""
    if words[:1] == ["help"] and not os.path.isfile("help"):
        words = [*words[1:2], "--help"]
    is_named = bool(words) and words[0] in COMMANDS
    name = words[0] if is_named else "solve"
    command, _ = COMMANDS[name]
    parser = Parser(f"manychain {name}", command.__doc__) if is_named else _overview_parser()
    command.add_options(parser)
    try:
        options = parser.read(words[1:] if is_named else words)
    except SystemExit:  # Only --help and --version exit so; usage errors are InputErrors.
        return DONE
    return command.run(options)


def _overview_parser() -> Parser:
    """Return the parser for a line that names no command. Its help also introduces the whole program."""
    parser = Parser("manychain", "The options below are those of solve, the default command.", OPENING)
    parser.sections["commands"].description = "\n".join(
        f"{name:<11}{purpose}" for name, (_, purpose) in COMMANDS.items()
    )
    parser.sections["program"].add_argument(
        "--version", action="version", version=f"manychain {__version__}", help="show the version and exit"
    )
    return parser


def _command_hint(words: list[str]) -> str:
    """Return a hint to add to an error if a command was mistyped or misplaced, and so taken for an instance."""
    if not words or words[0] in COMMANDS or os.path.isfile(words[0]):
        return ""
    if misplaced := [word for word in words if word in COMMANDS]:
        return f" (the command {misplaced[0]} must come first)"
    meant = None if words[0].startswith("-") else nearest(words[0], COMMANDS)
    return f" (did you mean the command {meant}?)" if meant else ""
