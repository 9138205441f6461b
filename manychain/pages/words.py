"""The sentences of the page."""

from manychain.display.summary import quality_rows
from manychain.display.terminal import amount_text, counted
from manychain.findings import Findings, Saving
from manychain.problems.rules.rule import listed


def noun(result: Findings) -> str:
    legend = result.legend
    return "department" if legend.floor is not None or (legend.items and not legend.is_matching) else "item"


def share_text(part: int | float, whole: int | float) -> str:
    return f"{100 * part / abs(whole):.1f}%" if whole else "–"


def headline(result: Findings) -> str:
    legend, moves = result.legend, len(result.legend.moves(result.permutation))
    if legend.current_cost is None:
        return f"{legend.name or 'The layout'}: a cost of {amount_text(result.cost)}"
    saving, moving = legend.gain(result.cost), f"Moving {counted(moves, noun(result))}"
    if not moves:
        return "Nothing moves: this is today's layout"
    size = share_text(abs(saving), legend.current_cost) if legend.current_cost else amount_text(abs(saving))
    if saving < 0:
        return f"{moving} makes the layout {size} worse"
    return f"{moving} {'gains' if legend.is_maximised else 'saves'} {size}"


def key_figures(result: Findings) -> dict[str, int | float]:
    legend = result.legend
    figures: dict[str, int | float] = {"cost": result.cost}
    if legend.current_cost is not None:
        figures = {
            "gain" if legend.is_maximised else "saving": legend.gain(result.cost),
            "cost today": legend.current_cost,
            "cost after": result.cost,
        }
    if legend.current is not None:
        figures["moves"] = len(legend.moves(result.permutation))
    if (floor := legend.floor) is not None:
        used = float(floor.areas.sum())
        figures |= {
            "area of the departments": used,
            "spare floor": max(0, round(floor.width * floor.height - used, 9)),
        }
    return figures


def shortcut(result: Findings, savings: list[Saving]) -> str | None:
    """A layout's mirror image costs the same, and may take far fewer moves."""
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
    legend = result.legend
    if legend.is_matching or legend.problem is None:
        return None
    text = "The cost is each flow times the distance that it travels, all added up"
    if legend.floor is not None:
        return f"{text}. Distances are between the rooms' centres."
    has_more = legend.qap is not None and (legend.qap.own.exist or legend.qap.extra_terms)
    text += ", with the further costs that were given" * bool(has_more)
    return text + (
        ". Distances are on foot, round the walls." if legend.plan and legend.plan.is_walked else "."
    )


def verdict(result: Findings, broken: list[str]) -> str:
    if broken:
        return f"No. It breaks these rules: {listed(broken, '; ')}."
    if not result.chains:
        return "Not known: this layout was given, and no search was made."
    rows = quality_rows(result)
    text = rows["optimal"] + (f"; found {rows['found']}" if "found" in rows else "")
    return f"{text[0].upper()}{text[1:]}."
