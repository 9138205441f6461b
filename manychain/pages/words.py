"""The sentences and the key figures of the HTML report.

A result's *legend* holds the labels and other facts with which it is shown (manychain/problems/legend.py). Its
`floor` is None unless items get rectangles, and its `current` lists today's places. A *matching* pairs the nodes
of two graphs. A `Saving`, or *plan*, is the best layout found in which so many items move.
"""

from manychain.display.summary import quality_rows
from manychain.display.terminal import amount_text, counted, with_unit
from manychain.findings import Findings, Saving
from manychain.problems.rules.rule import listed


def noun(result: Findings) -> str:
    """Return the page's word for an item: "department" on a floor or in a layout with names."""
    legend = result.legend
    return "department" if legend.floor is not None or (legend.items and not legend.is_matching) else "item"


def share_text(part: int | float, whole: int | float) -> str:
    return f"{100 * part / abs(whole):.1f}%" if whole else "–"


def headline(result: Findings) -> str:
    """Return the page's heading: what the solution saves on today's layout, or else what it costs."""
    legend, moves = result.legend, len(result.legend.moves(result.permutation))
    if legend.current_cost is None:
        return f"{legend.name or 'The layout'}: a cost of {with_unit(result.cost, legend.unit)}"
    saving, moving = legend.gain(result.cost), f"Moving {counted(moves, noun(result))}"
    size = share_text(abs(saving), legend.current_cost) if legend.current_cost else amount_text(abs(saving))
    if legend.floor is not None:
        if saving < 0:
            return f"This layout is {size} worse than today's"
        return f"This layout saves {size}" if saving else "This layout costs as much as today's"
    if not moves:
        return "Nothing moves: this is today's layout"
    if saving < 0:
        return f"{moving} makes the layout {size} worse"
    return f"{moving} {'gains' if legend.is_maximised else 'saves'} {size}"


def key_figures(result: Findings) -> dict[str, tuple[int | float, str | None]]:
    """Return each figure at the head of the page by its name, with its unit."""
    legend = result.legend
    costs: dict[str, int | float] = {"cost": result.cost}
    if legend.current_cost is not None:
        gain = legend.gain(result.cost)
        improvement = "gain" if legend.is_maximised else "saving"
        name = "worse by" if gain < 0 else improvement
        costs = {name: abs(gain), "cost today": legend.current_cost, "cost after": result.cost}
    if price := sum(legend.price_of_moving(result.permutation).tolist()):
        costs["of that, for moving"] = price
    figures: dict[str, tuple[int | float, str | None]] = {
        name: (cost, legend.unit) for name, cost in costs.items()
    }
    if legend.current is not None:
        figures["moves"] = len(legend.moves(result.permutation)), None
    if (floor := legend.floor) is not None:
        used, whole = float(floor.areas.sum()), floor.width * floor.height
        figures["area of the departments"] = used, f"of {floor.width:g} × {floor.height:g}"
        figures["spare floor"] = max(0, round(whole - used, 9)), share_text(max(0, whole - used), whole)
    return figures


def shortcut(result: Findings, savings: list[Saving]) -> str | None:
    """Return a sentence on the last plan of `savings`, if it is better than the result or takes fewer moves.

    That can happen since a layout's mirror image costs the same, and may take far fewer moves.
    """
    legend = result.legend
    if not savings or savings[-1].permutation == result.permutation:
        return None
    best, moves = savings[-1], legend.moves(savings[-1].permutation)
    if best.moves >= len(legend.moves(result.permutation)) and best.cost == result.cost:
        return None
    plan = listed((f"{item} to {place}" for item, _, place in moves), "; ") or "leave all as it is"
    cost = amount_text(best.cost)
    return f"A plan with {counted(best.moves, 'move')} does at least as well, at {cost}: {plan}."


def meaning_of_cost(result: Findings) -> str | None:
    """Return the sentences that explain the cost, or None for a problem without flows or for a matching."""
    legend = result.legend
    if legend.is_matching or legend.problem is None:
        return None
    text = "The cost is each flow times the distance that it travels, all added up"
    if legend.floor is not None:
        return f"{text}. Distances are between the rooms' centres."
    has_more = legend.qap is not None and (legend.qap.own.exist or legend.qap.extra_terms)
    if has_more:
        text += ", with the further costs that were given"
    return text + (
        ". Distances are on foot, round the walls." if legend.plan and legend.plan.is_walked else "."
    )


def verdict(result: Findings, broken: list[str]) -> str:
    """Return the answer to the page's question "Is it proved the best?"."""
    if broken:
        return f"No. It breaks these rules: {listed(broken, '; ')}."
    if not result.chains:
        return "Not known: this layout was given, and no search was made."
    text = quality_rows(result)["optimal"]
    if text != "not proved":
        limit = result.legend.qap.max_moves if result.optimal and result.legend.qap else None
        return f"{text[0].upper()}{text[1:]}." + (
            f" No plan of at most {limit} moves is better." if limit else ""
        )
    text = "Not proved: a better layout may exist. "
    text += f"This is the best that a search of {result.search_seconds:,.2f} s found"
    text += f", and it had found it after {result.found_seconds:,.2f} s."
    if result.searches > 1 and result.searches_at_best:
        text += (
            f" Of {result.searches:,} independent searches, {result.searches_at_best:,} reached this cost."
        )
    return text + " If a longer search finds nothing better, it is probably the best, or close to that."
