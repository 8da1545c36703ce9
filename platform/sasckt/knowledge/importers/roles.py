"""Which columns are parameters, other results or descriptors, where the user does not say."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from sasckt.knowledge.importers import evidence, headings
from sasckt.knowledge.importers.cells import Cell, is_blank, is_date, is_no_number, is_numeral
from sasckt.knowledge.importers.headings import words_of
from sasckt.knowledge.importers.layouts import Layout, matching
from sasckt.knowledge.importers.origin import Origin
from sasckt.names import fold

_REPEATS = 10  # With so many rows for each level, it is no accident that one column fixes another.
_COUNTED = 10  # From so many rows on, a leading column with each row's number is no accident.


@dataclass(frozen=True)
class Reason:
    """Why a column is no parameter, and what else it may be kept as."""

    text: str
    role: Literal["metric", "context"] | None = None


_BOOKKEEPING = Reason("bookkeeping")
_AMONG_RESULTS = Reason("stands among the results", "metric")
_PER_TASK = Reason("one value in each task", "context")


class Roles:
    """Sorts the `free` columns. `groups` has the finished rows of each task."""

    def __init__(
        self,
        origin: Origin,
        layout: Layout,
        objectives: Sequence[str],
        free: Sequence[str],
        groups: Sequence[Sequence[int]],
    ) -> None:
        self._table, self._settings, self._layout = origin.table, origin.settings, layout
        self._objectives, self._groups = objectives, groups
        rows = [row for group in groups for row in group]
        self._kept = {c: [origin.table.columns[c][row] for row in rows] for c in free}
        self._place = {column: place for place, column in enumerate(origin.table.columns)}
        self.reasons: dict[str, Reason] = {}
        self.labels: list[str] = []  # Parameters whose numbers are only names.

    def guess_parameters(self) -> list[str]:
        """Afterwards `reasons` has the other columns."""
        identifiers = {c: cells for c, cells in self._kept.items() if self._may_name_choices(c)}
        self._leave({c: why for c in self._kept if (why := self._evident_reason(c))})
        if len(constant := self._constant()) < len(self._kept):
            self._leave(constant)
        if self._settings:
            self._leave(self._beside_settings())
        elif not self._layout.parameter:
            self._leave(self._counters())
            self._leave(self._descriptions())
            self._leave(self._like_objective())
            self._leave(self._measurements())
            self._take_back(identifiers)
        return sorted(self._kept, key=self._place.__getitem__)

    def sort_others(self, parameters: Collection[str]) -> None:
        """Fill `reasons`, where the user gave the parameters and the free columns are the rest."""
        evident = {column: self._evident_reason(column) for column in self._kept}
        self._leave({c: why for c, why in evident.items() if why and why.role == "metric"})
        constant, places = self._constant(), [self._place[column] for column in parameters]
        for column, cells in self._kept.items():
            reason = Reason("not among the given parameters")
            if constant.get(column) == _PER_TASK and not evident[column]:
                reason = _PER_TASK
            elif not (evident[column] or column in constant or self._is_marked(column)):
                place, first = self._place[column], self._place[self._objectives[0]]
                beyond = max(places) < min(place, first) or min(places) > max(place, first)
                results_side = beyond and (place > first) == (first > max(places))
                if evidence.is_quantity(cells) and (
                    results_side or (beyond and evidence.is_varied(cells))
                ):
                    reason = _AMONG_RESULTS
            self.reasons[column] = reason

    def _leave(self, reasons: Mapping[str, Reason]) -> None:
        self.reasons |= reasons
        self._kept = {
            column: cells for column, cells in self._kept.items() if column not in reasons
        }

    def _is_marked(self, column: str) -> bool:
        return self._layout.marks(column) or column in self._settings

    def _evident_reason(self, column: str) -> Reason | None:
        layout, cells = self._layout, self._kept[column]
        filled = [cell for cell in cells if not is_blank(cell)]
        if not filled:
            return Reason("empty")
        if self._is_marked(column):
            return None
        if layout.metric_name(column) != column:
            return Reason("a metric", "metric")
        if layout.parameter:
            unmarked = layout.measured == "unmarked" and not is_bookkeeping(column, cells, layout)
            if matching(layout.objective, [column]):
                return Reason("a metric", "metric")
            return Reason("not marked as a parameter", "metric" if unmarked else None)
        if is_bookkeeping(column, cells, layout) or self._is_run_order(column):
            return _BOOKKEEPING
        if all(map(is_date, filled)):
            return Reason("dates or times")
        name = words_of(column)
        if headings.MEASURED.fullmatch(name) and evidence.is_quantity(filled):
            set_to_levels = len(set(filled)) <= min(5, len(filled) / 4)
            return None if set_to_levels else Reason("named like a measurement", "metric")
        if headings.TIMING.fullmatch(name) and evidence.is_varied(filled):
            return Reason("named like a measurement", "metric")
        if len(set(filled)) == len(filled) > 30 and not evidence.is_numeric(filled):
            digits = any(re.match(r"\d", str(cell)) for cell in filled)
            return None if digits else Reason("another text in every row")
        return None

    def _is_run_order(self, column: str) -> bool:
        """A filter's order of 1, 2, 3 counts up as well, so a few rows must also be shuffled."""
        cells, name = self._table.columns[column], words_of(column)
        if not headings.ORDER.fullmatch(name) or not evidence.counts_rows(cells, shuffled=True):
            return False
        return len(cells) > 4 or not re.search("order|rank|pos", name)

    def _constant(self) -> dict[str, Reason]:
        columns = self._table.columns
        return {
            column: Reason("one value") if len(set(cells)) == 1 else _PER_TASK
            for column, cells in self._kept.items()
            if all(len({columns[column][row] for row in group}) == 1 for group in self._groups)
        }

    def _beside_settings(self) -> dict[str, Reason]:
        """Where a dict holds the parameters, another column is one only if its values repeat."""
        return {
            column: Reason("not in the dict of parameters", "metric")
            for column, cells in self._kept.items()
            if column not in self._settings and 2 * len(set(cells)) > len(cells)
        }

    def _counters(self) -> dict[str, Reason]:
        """A first column that counts up, or the standard order and run order that open a plan."""
        columns, kept = self._table.columns, list(self._kept)
        if len(self._table) < _COUNTED or len(kept) < 2:
            return {}
        found = [column for column in kept[:1] if evidence.counts_rows(columns[column], False)]
        opening = [c for c in list(columns)[:2] if evidence.counts_rows(columns[c], shuffled=True)]
        rest = [self._kept[column] for column in kept if column not in opening]
        if len(opening) == 2 and rest and all(map(evidence.is_set_to_levels, rest)):
            found += [column for column in opening if column in kept]
        return dict.fromkeys(found, Reason("counts the rows"))

    def _descriptions(self) -> dict[str, Reason]:
        """Columns that only describe another, as `base_smiles` does `base`."""
        cells = self._kept
        levels = {column: len(set(values)) for column, values in cells.items()}
        texts = sorted((c for c in cells if not evidence.is_numeric(cells[c])), key=len)
        stems = {column: f"{words_of(column)} " for column in cells}
        found: dict[str, Reason] = {}
        for column in sorted(cells, key=len, reverse=True):
            is_text = column in texts
            for other in texts:
                if other == column or other in found or levels[other] < levels[column]:
                    continue
                named_after = stems[column].startswith(stems[other])
                repeated = len(cells[other]) / levels[other]
                evident = (named_after and repeated >= 2) or (is_text and repeated >= _REPEATS)
                if evident and evidence.determines(cells[other], cells[column]):
                    found[column] = Reason(f"follows from {other}")
                    break
        return found

    def _like_objective(self) -> dict[str, Reason]:
        """Beside the objective `Rep1`, `Rep2` is a result too. Beside `x3`, `x1` need not be."""
        stems = {
            stem for c in self._objectives if len(stem := headings.stem_of(c)) > 1 or stem == "y"
        }
        found = [column for column in self._kept if headings.stem_of(column) in stems]
        reason = Reason("named like the objective", "metric")
        return dict.fromkeys(found, reason) if len(found) < len(self._kept) else {}

    def _measurements(self) -> dict[str, Reason]:
        """Results other than the objective, told by where they are blank and where they stand."""
        layout, cells, objective = self._layout, self._kept, self._objectives[0]
        known, found = self._by_blanks()
        places = [self._place[column] for column in self._objectives]
        middle = max(places) if layout.measured == "before" else min(places)
        before = [c for c in cells if self._place[c] < middle and c not in found]
        after = [c for c in cells if self._place[c] > middle and c not in found]
        while len(before) > 1 and matching(layout.measured_before, before[-1:]):
            after.append(before.pop())
        if layout.alphabetical:
            found |= dict.fromkeys(self._sorted_apart(before, objective), _AMONG_RESULTS)
        if not before or not after:
            return found
        if layout.measured:
            beyond = before if layout.measured == "before" else after
            return found | dict.fromkeys(beyond, _AMONG_RESULTS)
        fewer = min(after, before, key=len)
        sides = [*before, objective, *after]
        if sides != sorted(sides, key=fold):
            varied = (evidence.is_numeric(cells[c]) and evidence.is_varied(cells[c]) for c in fewer)
            if len(before) != len(after) and all(varied) and not known.intersection(fewer):
                return found | dict.fromkeys(fewer, _AMONG_RESULTS)
            planned = len(cells[after[0]]) > 5 and all(
                evidence.is_set_to_levels(cells[c]) for c in before
            )
            free = (
                evidence.is_quantity(cells[c]) and evidence.seldom_repeats(cells[c]) for c in after
            )
            if (
                planned
                and len(after) <= len(before)
                and all(free)
                and not known.intersection(after)
            ):
                return found | dict.fromkeys(after, _AMONG_RESULTS)
        self._table.notes.append(
            f"Columns on both sides of {objective} were taken for parameters. "
            f"If {', '.join(fewer)} or another was measured, give --metrics or --ignore."
        )
        return found

    def _by_blanks(self) -> tuple[set[str], dict[str, Reason]]:
        """The columns that are filled where the objective has no number, and those that are not."""
        columns, objective = self._table.columns, self._objectives[0]
        results = columns[objective]
        open_cells = {c for c in set(results) if is_no_number(c) or not re.search(r"\d", str(c))}
        rows = [row for row, cell in enumerate(results) if cell in open_cells]
        known = {
            column
            for column in self._kept
            if any(
                not is_no_number(cell := columns[column][r]) and cell not in open_cells
                for r in rows
            )
        }
        found = {}
        last_known = max((self._place[column] for column in known), default=0)
        for column in (column for column in self._kept if known and column not in known):
            cells = self._kept[column]
            # A row that is planned only in part also ends in blanks, so more must speak for it.
            same_word = any(columns[column][row] == results[row] is not None for row in rows)
            behind = self._place[column] > self._place[objective] > last_known
            often = len(rows) > 1 and not evidence.is_set_to_levels(cells)
            exactly = not any(map(is_no_number, cells)) and (same_word or behind or often)
            numeric = evidence.is_quantity(cells)
            if (exactly and (numeric or behind)) or (numeric and evidence.is_varied(cells)):
                found[column] = Reason("blank wherever the objective is", "metric")
        return known, found

    def _sorted_apart(self, before: list[str], objective: str) -> list[str]:
        """The columns of long numbers that follow the one place where the alphabet restarts."""
        starts = [i for i, (a, b) in enumerate(pairwise([*before, objective]), 1) if a > b]
        results = before[starts[0] :] if len(starts) == 1 else []
        return results if all(evidence.has_long_digits(self._kept[c]) for c in results) else []

    def _may_name_choices(self, column: str) -> bool:
        """Whether it is the ID of something that was chosen again and again, such as a catalyst."""
        name, cells = words_of(column), self._kept[column]
        if not name.endswith(" id") or headings.RECORD_ID.fullmatch(name):
            return False
        repeats = len(set(cells)) > 1 and evidence.is_set_to_levels(cells)
        return repeats and not matching(self._layout.bookkeeping, [column])

    def _take_back(self, identifiers: Mapping[str, list[Cell]]) -> None:
        """Such an ID is a parameter, unless it only names a design or another parameter's value."""
        for column, cells in identifiers.items():
            if self.reasons.get(column) != _BOOKKEEPING:
                continue
            others = [other for other in self._kept.values() if not evidence.seldom_repeats(other)]
            twin = any(
                evidence.determines(o, cells) and evidence.determines(cells, o) for o in others
            )
            design = self._kept and all(evidence.determines(cells, o) for o in self._kept.values())
            if twin or design:
                continue
            self._kept[column] = cells
            del self.reasons[column]
            self.labels += [column] * all(is_numeral(cell) or cell is None for cell in cells)
        self._leave({c: why for c, why in self._constant().items() if c in identifiers})


def is_bookkeeping(column: str, cells: Sequence[Cell], layout: Layout) -> bool:
    name = words_of(column)
    # With fractions, "ID" is an inner diameter and "NO" a gas.
    identifies = headings.IDENTIFIER.fullmatch(name) and not evidence.has_fractions(cells)
    records = headings.RECORD.fullmatch(name) or headings.REMARK.fullmatch(name)
    # JMP spells out each design in signs, such as "+-0".
    coded = name == "pattern" and all(re.fullmatch(r"'?[-+−0aA]{2,}|0", str(c)) for c in cells)
    return bool(identifies or records or coded or matching(layout.bookkeeping, [column]))
