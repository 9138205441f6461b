"""The words that head a table's columns, or name its totals."""

import re
from collections.abc import Sequence

from manychain.problems.labels import label_key

MOST_TITLES = 30  # the most rows of titles and notes that may stand above a table's header
_TOTAL_WORDS = (
    "total|totals|sum|sums|grand total|row total|column total|row sum|column sum|total in|total out|total from|"
    "total to|σ|∑|summe|gesamt|gesamtergebnis|insgesamt|somme|total général|totale|totaal|suma|soma|summa|"
    "razem|celkem|итого|всего|合計|合计|总计|합계"
)
_TOTALS = frozenset(_TOTAL_WORDS.split("|"))
# Each key is a heading, with the words that mean it. Latitude and longitude are known only to be refused.
_HEADINGS = {
    "from": "from|source|src|origin|fromnodeid|von|de|van",
    "to": "to|target|tonodeid|dst|dest|destination|nach|à|vers|naar",
    "amount": "amount|flow|weight|quantity|qty|value|count|trips|volume|distance|menge|frequency|cost|rating",
    "name": "name|place|label|location|site|id",
    "x": "x|easting",
    "y": "y|northing",
    "z": "z",
    "capacity": "capacity|capacities|kapazität|capacité|capacidad",
    "size": "width|length|height|depth|area|size|seats|breite|länge|fläche",
    "unsupported": "lat|latitude|lon|lng|longitude",
}
_HEADING_OF = {word: heading for heading, words in _HEADINGS.items() for word in words.split("|")}
_QUALIFIER = re.compile(r"^(pos|position|coord|coordinate|centre|center|max|maximum|seating)[\W_]+(?=\w)")


def keys(labels: Sequence[str]) -> list[str]:
    return [label_key(label) for label in labels]


def named_columns(row: list[str]) -> dict[str, int]:
    """Return the first column under each known heading. A cell may say more, as "x (m)" and "centre x" do.

    The row `Source, Dest, Qty` gives {"from": 0, "to": 1, "amount": 2}.
    """
    found: dict[str, int] = {}
    for column, key in enumerate(keys(row)):
        if (word := re.split(r"[\W_]", _QUALIFIER.sub("", key))[0]) in _HEADING_OF:
            found.setdefault(_HEADING_OF[word], column)
    return found


def is_total(cell: str) -> bool:
    return label_key(cell).rstrip(":.") in _TOTALS
