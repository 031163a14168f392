"""Results as Markdown."""
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from .figures import Failed, Figure, number
from .results import Results

LINE_RATES = 10, 40, 100  # Gbit/s
SMALLEST_FRAME_BITS = (64 + 20) * 8  # With the preamble and the gap.

# The figures that the projection is made from.
BIT_RATE, PACKET_RATE = "Gbit/s a core", "Mpps a core"
SPEED = "Speed"  # How the labels of the chart's figures start.
SCALING_ROW = "workers"
PROFILE_ROW = "profile"


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |\n" for cells in (heads, *rows)]
    return "".join([lines[0], "|---" * len(heads) + "|\n", *lines[1:]])


def with_unit(text: str, unit: str) -> str:
    return text + ("" if unit in ("×", "%") else " ") + unit


def cells_of(figure: Figure) -> list[str]:
    spread = f"{number(figure.low)} to {number(figure.high)}" if figure.low < figure.high else ""
    cells = [figure.label, with_unit(number(figure.value), figure.unit), spread, figure.detail]
    if goal := figure.goal:
        sign = "≤" if goal.is_ceiling else "≥"
        met = "met" if goal.margin(figure.value) >= 1 else "**missed**"
        cells += [f"{sign} {goal.must:g}, {met}", "" if goal.aim is None else f"{goal.aim:g}"]
    return cells


def figure_tables(results: Results) -> str:
    figures = [figure for row in results if row != PROFILE_ROW for figure in results[row].figures]
    heads = ["Figure", "Median", "Range", "From"]
    judged = [cells_of(figure) for figure in figures if figure.goal]
    others = [cells_of(figure) for figure in figures if not figure.goal]
    parts = [table([*heads, "Must reach", "Aim"], judged)] if judged else []
    parts += [table(heads, others)] if others else []
    return "\n".join(parts)


def published_tables(results: Results) -> str:
    """For the manual: what was measured, without goals, and with a column for each workload."""
    by_workload: dict[str, dict[str, str]] = defaultdict(dict)
    others = []
    for figure in (each for row in results if row != PROFILE_ROW for each in results[row].figures):
        label, median, spread, detail = cells_of(figure)[:4]
        value = f"{median} ({spread})" if spread else median
        if found := re.fullmatch(r"(.*), (`[^`]*`)", label):
            by_workload[found[1]][found[2]] = value
        else:
            others.append([label, value, detail])
    workloads = list(dict.fromkeys(name for cells in by_workload.values() for name in cells))
    rows = [[label, *(cells.get(name, "") for name in workloads)]
            for label, cells in by_workload.items()]
    parts = [table(["Figure", *workloads], rows)] if rows else []
    parts += [table(["Figure", "Result", "From"], others)] if others else []
    return "\n".join(parts)


def figures_of(results: Results, row: str) -> list[Figure]:
    return results[row].figures if row in results else []


def profile_table(results: Results) -> str:
    """A figure's detail names its column."""
    figures = figures_of(results, PROFILE_ROW)
    shares = defaultdict(list)
    for figure in figures:
        shares[figure.label].append(f"{figure.value:.1f}%")
    heads = ["Part", *dict.fromkeys(figure.detail for figure in figures)]
    return table(heads, ([part, *cells] for part, cells in shares.items())) if figures else ""


def conditions_table(results: Results) -> str:
    rows = defaultdict(list)
    for row, result in results.items():
        rows[result.excuse or result.conditions, result.machine].append(f"`{row}`")
    return table(["Rows", "Measured with", "On"],
                 ([", ".join(names), *shared] for shared, names in rows.items()))


def projection(results: Results) -> str:
    """Each core past the first adds what the second did, or a whole one if that is not known."""
    gain = min([1, *(figure.value - 1 for figure in figures_of(results, SCALING_ROW)
                     if "by the clock" not in figure.label)])

    def cores(load: float) -> str:
        if load <= 1:
            return "1"
        return f"{math.ceil(1 + (load - 1) / gain):,}" if gain > 0 else "out of reach"

    gigabits = {BIT_RATE: 1, PACKET_RATE: SMALLEST_FRAME_BITS / 1000}
    rows = [[f"Cores: {figure.label}",
             *(cores(rate / (figure.value * gigabits[figure.unit])) for rate in LINE_RATES)]
            for result in results.values() for figure in result.figures if figure.unit in gigabits]
    return (table(["Projected", *(f"{rate} Gbit/s" for rate in LINE_RATES)], rows)
            + f"\nEach core past the first counts as {gain:.2f} of one.\n")


def all_tables(results: Results) -> list[str]:
    return [figure_tables(results), conditions_table(results), profile_table(results),
            projection(results)]


def sections(results: Results) -> dict[str, str]:
    return {"figures": published_tables(results), "conditions": conditions_table(results),
            "projection": projection(results)}


def fill_page(page: str, texts: dict[str, str]) -> str:
    """Puts each text between <!-- NAME --> and the next <!-- end -->."""
    for name, text in texts.items():
        found = re.search(f"<!-- {name} -->\n(.*?)<!-- end -->", page, re.DOTALL)
        if not found:
            raise Failed(f"the page has no place for its {name}")
        page = page[:found.start(1)] + text + page[found.end(1):]
    return page
