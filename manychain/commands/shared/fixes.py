"""Fixed items on the command line: reading --fix and --fix-index, and writing them in a result's `repeat`.

That is the list of command-line words that give the same result again.
"""

from manychain.display.quoting import suits_every_shell
from manychain.problems.errors import InputError
from manychain.problems.labels import quoted
from manychain.problems.problem import Problem
from manychain.problems.qap import QAP


def read_fixes(problem: QAP, texts: list[str], pairs: list[tuple[int, int]]) -> dict[int, int]:
    """Return the place of each fixed item, from the `texts` of --fix and the `pairs` of --fix-index."""
    for item, place in pairs:
        if item not in range(problem.n_items) or place not in range(problem.n_places):
            raise InputError(
                f"--fix-index {item}={place}: items run from 0 to {problem.n_items - 1}, "
                f"and places from 0 to {problem.n_places - 1}"
            )
    fixed: dict[int, int] = {}
    holders: dict[int, int] = {}
    for item, place in [*pairs, *(read_pair(problem, text, "--fix") for text in texts)]:
        if (other := fixed.setdefault(item, place)) != place:
            raise InputError(
                f"--fix puts item {problem.item_label(item)} both at place {problem.place_label(other)} "
                f"and at place {problem.place_label(place)}"
            )
        if (other := holders.setdefault(place, item)) != item and problem.capacity is None:
            raise InputError(
                f"--fix puts items {problem.item_label(other)} and {problem.item_label(item)} "
                f"both at place {problem.place_label(place)}"
            )
    return fixed


def with_safe_fixes(repeat: list[str], problem: Problem) -> list[str]:
    """Return `repeat` with --fix-index in place of each --fix whose labels would not be read back as printed."""
    if not isinstance(problem, QAP) or not (problem.items or problem.places) or not problem.fixed:
        return repeat
    # From the first --fix on, `repeat` has "--fix", "ITEM=PLACE" for each entry of `problem.fixed`, in order.
    words = repeat[: repeat.index("--fix")]
    for text, (item, place) in zip(repeat[len(words) + 1 :: 2], problem.fixed.items(), strict=False):
        is_safe = text.isprintable() and text.count("=") == 1 and not text.startswith("-")
        words += (
            ["--fix", text] if is_safe and suits_every_shell(text) else ["--fix-index", f"{item}={place}"]
        )
    return words + repeat[len(words) :]


def read_pair(problem: QAP, text: str, flag: str) -> tuple[int, int]:
    """Return the indices of the item and the place that ITEM=PLACE names.

    A label may itself hold "=", so each "=" is tried as the divider, and exactly one reading must succeed.
    """
    readings, errors = set(), []
    for cut in (index for index, letter in enumerate(text) if letter == "="):
        item = None
        try:
            item = problem.item_index(text[:cut])
            readings.add((item, problem.place_index(text[cut + 1 :])))
        except InputError as error:
            errors.append((item is not None, cut, str(error)))
    if len(readings) == 1:
        return readings.pop()
    if readings:
        choices = " or ".join(f"--fix-index {item}={place}" for item, place in sorted(readings))
        choices = choices if flag == "--fix" else "it in a table of --rules"
        raise InputError(f"{flag} {quoted(text)} can be read in more than one way; give {choices}")
    if errors:
        # Report the error of the reading that got furthest.
        raise InputError(f"{flag} {quoted(text)}: {max(errors)[2]}")
    raise InputError(f"{flag}: {quoted(text)} is not ITEM=PLACE, such as Paint=B2 or 5=0")
