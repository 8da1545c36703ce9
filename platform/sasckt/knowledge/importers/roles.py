"""Which column is the objective, and which are parameters, where the user does not say."""

import re
from collections.abc import Sequence

from sasckt.errors import InputError, unknown
from sasckt.knowledge.importers.cells import (
    Cell,
    is_blank,
    is_date,
    is_no_number,
    is_numeral,
    readings,
)
from sasckt.knowledge.importers.layouts import Layout, matching
from sasckt.knowledge.importers.table import Table
from sasckt.names import find_name, fold

# These three match a column's name as `_words` gives it.
_IDENTIFIER = re.compile(
    r"(unnamed|index|level)( \d+)*|idx|(.+ )?(id|uuid)|no|nr|number|name|iteration|plate|row|col"
    r"|(run|trial|exp|experiment|sample|entry|eval|evaluation|test|versuch|probe|replicate)"
    r"( (no|nr|num|number|name|index))?|well|seed|operator|user|author|host(name)?|"
)
_RECORD = re.compile(
    r"(.+ )?(timestamp|date|datetime)|datum|(start|end|wall|cpu) ?time|runtime|elapsed( .+)?"
    r"|(created|updated|started|finished)( at)?|notes?|comments?|remarks?|bemerkung(en)?|kommentar"
)
_MEASURED = re.compile(
    r"((.+ )?(loss|acc|accuracy|error|score|rmse|mse|mae|mape|auc|f1|r2|recall|perplexity|reward"
    r"|yield|purity|selectivity|conversion|ausbeute|latency|throughput|objective|fitness|result)"
    r"( (train|val|valid|test|mean|std|pct|percent))?|value|response|(val|eval|test) precision"
    r"|(obj|response) fn( \d+)?|nln (in)?eq con \d+|least sq term \d+|(metric|measured) .+)"
)
_STATISTIC = re.compile(r".+ (mean|median|std|stdev|sum|max|min)")
_REPEATS = 10  # With so many rows for each level, it is no accident that one column fixes another.


def find_objective(table: Table, layout: Layout, given: str | None) -> str:
    if given is not None:
        short = {layout.metric_name(column): column for column in table.columns}
        found = table.find(given) or short.get(find_name(given, short) or "")
        if found is None:
            raise unknown(f"{table.where}: objective", given, table.columns)
        return found
    marked = matching(layout.objective, table.columns)
    numeric = [
        column
        for column, cells in table.columns.items()
        if _is_numeric(cells)
        and not _is_bookkeeping(column, cells, layout)
        and not _marked(column, layout)
    ]
    if layout.name == "ray-tune":
        marked = numeric
    plain = matching("value|objective", numeric)
    likely = (
        marked or plain or [column for column in numeric if _MEASURED.fullmatch(_words(column))]
    )
    if len(likely) != 1:
        raise InputError(
            f"{table.where} does not say which column is the objective. Give --objective "
            f"(objective= in Python), one of: {', '.join(marked or numeric or table.columns)}."
        )
    return likely[0]


def find_parameters(
    table: Table,
    layout: Layout,
    objective: str,
    free: Sequence[str],
    groups: Sequence[Sequence[int]],
) -> tuple[list[str], dict[str, str]]:
    """The parameters among the `free` columns, and the reason against each of the others.

    `groups` has the finished rows of each task.
    """
    rows = [row for group in groups for row in group]
    cells = {column: [table.columns[column][row] for row in rows] for column in free}
    left_out: dict[str, str] = {}

    def kept() -> list[str]:
        return [column for column in free if column not in left_out]

    for column in free:
        if reason := _evident_reason(column, cells[column], layout):
            left_out[column] = reason
    constant = {
        column: "one value" if len(set(cells[column])) == 1 else "one value in each task"
        for column in kept()
        if all(len({table.columns[column][row] for row in group}) == 1 for group in groups)
    }
    if len(constant) < len(kept()):
        left_out |= constant
    if not layout.parameter:
        counters = [column for column in kept()[:1] if _is_counter(table.columns[column])]
        if len(kept()) > 1:
            left_out |= dict.fromkeys(counters, "counts the rows")
        left_out |= _descriptions({column: cells[column] for column in kept()})
        left_out |= _measurements(table, layout, objective, {c: cells[c] for c in kept()})
    return kept(), left_out


def _evident_reason(column: str, cells: list[Cell], layout: Layout) -> str | None:
    filled = [cell for cell in cells if not is_blank(cell)]
    if not filled:
        return "empty"
    if layout.parameter:
        if _marked(column, layout):
            return None
        return "a metric" if layout.metric_name(column) != column else "not marked as a parameter"
    if _is_bookkeeping(column, cells, layout):
        return "bookkeeping"
    if all(map(is_date, filled)):
        return "dates or times"
    if _is_numeric(filled):
        set_to_levels = len(set(filled)) <= min(5, len(filled) / 4)
        measured = _MEASURED.fullmatch(_words(column)) and not set_to_levels
        return "named like a measurement" if measured else None
    if len(set(filled)) == len(filled) > 30 and not any(re.match(r"\d", str(c)) for c in filled):
        return "another text in every row"
    return None


def _descriptions(cells: dict[str, list[Cell]]) -> dict[str, str]:
    """Columns that only describe another, as `base_smiles` does `base`."""
    levels = {column: len(set(values)) for column, values in cells.items()}
    texts = [column for column, values in cells.items() if not _is_numeric(values)]
    texts.sort(key=len)
    stems = {column: f"{_words(column)} " for column in cells}
    found: dict[str, str] = {}
    for column in sorted(cells, key=len, reverse=True):
        is_text = column in texts
        for other in texts:
            if other == column or other in found or levels[other] < levels[column]:
                continue
            named_after = stems[column].startswith(stems[other])
            repeated = len(cells[other]) / levels[other]
            evident = (named_after and repeated >= 2) or (is_text and repeated >= _REPEATS)
            if evident and _determines(cells[other], cells[column]):
                found[column] = f"follows from {other}"
                break
    return found


def _determines(causes: list[Cell], effects: list[Cell]) -> bool:
    seen: dict[Cell, Cell] = {}
    return all(seen.setdefault(a, b) == b for a, b in zip(causes, effects, strict=True))


def _measurements(
    table: Table, layout: Layout, objective: str, cells: dict[str, list[Cell]]
) -> dict[str, str]:
    """Results other than the objective, told by where they are blank and where they stand."""
    failed = [row for row, cell in enumerate(table.columns[objective]) if is_no_number(cell)]
    known = {c for c in cells if any(not is_no_number(table.columns[c][row]) for row in failed)}
    varied = [c for c, values in cells.items() if _is_numeric(values) and _is_varied(values)]
    found = {c: "blank wherever the objective is" for c in varied if known and c not in known}
    order = list(table.columns)
    before = [c for c in order[: order.index(objective)] if c in cells and c not in found]
    after = [c for c in order[order.index(objective) :] if c in cells and c not in found]
    if layout.name == "dakota":
        while len(before) > 1 and _STATISTIC.fullmatch(_words(before[-1])):
            after.append(before.pop())
    if not before or not after:
        return found
    if layout.measured:
        beyond = before if layout.measured == "before" else after
        return found | dict.fromkeys(beyond, "stands among the results")
    fewer = min(after, before, key=len)
    sides = [*before, objective, *after]
    telling = len(before) != len(after) and sides != sorted(sides, key=fold)
    if telling and all(column in varied and column not in known for column in fewer):
        return found | dict.fromkeys(fewer, "stands among the results")
    table.notes.append(
        f"Columns on both sides of {objective} were taken for parameters. "
        f"If {', '.join(fewer)} or another was measured, give --ignore."
    )
    return found


def _words(column: str) -> str:
    """A name as lower-case words, without a unit in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"(?<=.)[(\[].*[)\]]", "", column))
    return " ".join(re.findall(r"[^\W_]+", fold(spaced)))


def _marked(column: str, layout: Layout) -> bool:
    return bool(layout.parameter and matching(f"({layout.parameter}).+", [column]))


def _is_bookkeeping(column: str, cells: Sequence[Cell], layout: Layout) -> bool:
    words = _words(column)
    # With fractions, "ID" is an inner diameter and "NO" a gas.
    identifies = _IDENTIFIER.fullmatch(words) and not _has_fractions(cells)
    return bool(identifies or _RECORD.fullmatch(words) or matching(layout.bookkeeping, [column]))


def _has_fractions(cells: Sequence[Cell]) -> bool:
    return any(not number.is_integer() for cell in cells[:200] for number in readings(cell))


def _is_numeric(cells: Sequence[Cell]) -> bool:
    filled = [cell for cell in list(dict.fromkeys(cells))[:200] if not is_no_number(cell)]
    return 2 * sum(is_numeral(cell) for cell in filled) > len(filled)


def _is_varied(cells: Sequence[Cell]) -> bool:
    """Whether values are fractions that seldom repeat, as measured ones are."""
    return _has_fractions(cells) and len(set(cells)) > 0.8 * len(cells)


def _is_counter(cells: Sequence[Cell]) -> bool:
    return len(cells) >= 10 and any(
        all(readings(cell) == {n} for n, cell in enumerate(cells, first)) for first in (0, 1)
    )
