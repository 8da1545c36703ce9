"""How each trial ended, as a table's status words, flags and exit codes tell it."""

import re
from collections.abc import Collection
from enum import Enum

from sasckt.knowledge.importers.cells import Cell, as_boolean, is_numeral, rough_number
from sasckt.knowledge.importers.headings import words_of
from sasckt.knowledge.importers.layouts import Layout, matching
from sasckt.knowledge.importers.table import Table
from sasckt.names import fold


class Ending(Enum):
    FINISHED = "finished"
    FAILED = "failed"  # The design is to blame, so it is worth remembering.
    UNFINISHED = "unfinished"  # It never ran to its end, which says nothing about the design.


_FINISHED = re.compile(
    r"(completed?|finished|done|ok(ay)?|success\w*|succeeded|terminated|pass(ed)?|converged|solved"
    r"|optimal|valid|good|(no|without) errors?|erfolgreich|konvergiert|fertig)\b"
)
_FAILED = re.compile(
    r"\b(fail(s|ed|ure)?|\w*error(s|ed)?|err|\w*exception|crash\w*|diverg\w+|timed? ?out|oom|nok"
    r"|out of memory|mem(ory)? ?out|segfault|invalid|infeasible|unstable|bad|rejected|max iter\w*"
    r"|(not|non|no|un|didn't|nicht) ?(converg|konverg|success|ok\b|valid|feasib|solved|pass)\w*"
    r"|dnf|fehler|fehlgeschlagen)\b"
)
_UNFINISHED = re.compile(
    r"\b(killed|pruned|running|waiting|pending|scheduled|abandoned|candidate|staged|early stopped"
    r"|cancell?ed|aborted|preempted|queued|planned|withdrawn|skipped|interrupted|in progress|to ?do"
    r"|tbd|incomplete|unfinished|not (yet )?(run|started|done|finished|completed?|measured))\b"
)
_VERDICTS = {"good", "bad", "valid", "invalid", "optimal", "unstable"}  # These are choices too.

# These match a column's name as `words_of` gives it.
_SURELY = re.compile(r"((trial|run|job|solver|exit|sim|simulation) ?)?status|exit ?flag")
_PERHAPS = re.compile(r"(.+ )?(status|state|outcome|result|termination|convergence|flag|qc)")
_TRUE_IS_GOOD = re.compile(r"((is|has) )?(converged|success(ful)?|succeeded|ok|valid)")
_ZERO_IS_GOOD = re.compile(r"((is|has) )?(failed|crashed|diverged|timed out)|(exit|return) ?code")
_YES_NO = {"yes": True, "y": True, "ja": True, "no": False, "n": False, "nein": False}


def ending_of(cell: Cell) -> Ending | None:
    """What a status word says, or None if it is not known."""
    if not isinstance(cell, str):
        return None
    text = re.sub(r"^\w*(state|status|type)\.", "", fold(cell))
    text = re.sub(r"[_.-]", " ", text).strip()
    if finished := _FINISHED.match(text):
        rest = text[finished.end() :]
        return None if _FAILED.search(rest) or _UNFINISHED.search(rest) else Ending.FINISHED
    if _FAILED.search(text):
        return Ending.FAILED
    return Ending.UNFINISHED if _UNFINISHED.search(text) else None


def find_statuses(
    table: Table, layout: Layout, taken: Collection[str]
) -> dict[str, dict[Cell, Ending | None]]:
    """The columns that say how trials ended, each with what its cells mean.

    The `taken` columns have another role. A `state` of "solid" is a parameter as well.
    """
    found = {}
    for column, cells in table.columns.items():
        by_tool = bool(layout.signs and matching(layout.status, [column]))
        marked = layout.parameter and (
            layout.marks(column) or not matching(layout.status, [column])
        )
        if column in taken or (marked and not by_tool):
            continue
        if endings := _flags(column, cells) or _words(column, cells, by_tool):
            if by_tool and None in endings and len(endings) > 1:
                endings[None] = Ending.UNFINISHED  # A tool always writes it, so this was cut short.
            found[column] = endings
    return found


def _words(column: str, cells: list[Cell], by_tool: bool) -> dict[Cell, Ending | None]:
    name, distinct = words_of(column), set(cells)
    surely = by_tool or _SURELY.fullmatch(name)
    if not surely and len(distinct) > (1000 if _PERHAPS.fullmatch(name) else 20):
        return {}
    endings = {cell: ending_of(cell) for cell in distinct}
    said = {ending for cell, ending in endings.items() if cell is not None}
    named = _PERHAPS.fullmatch(name) and said - {None} and not any(map(is_numeral, distinct))
    evident = Ending.FINISHED in said and len(said) > 1 and None not in said
    evident &= not {fold(str(cell)) for cell in distinct} & _VERDICTS
    return endings if (surely and said) or named or evident else {}


def _flags(column: str, cells: list[Cell]) -> dict[Cell, Ending | None]:
    """A column such as `converged`, with true and false, or such as `exit_code`."""
    name = words_of(column)
    good = bool(_TRUE_IS_GOOD.fullmatch(name))
    if not good and not _ZERO_IS_GOOD.fullmatch(name):
        return {}
    truths = {cell: truth_of(cell, name.endswith("code")) for cell in set(cells) - {None}}
    if None in truths.values() or good not in truths.values():
        return {}
    return {c: Ending.FINISHED if truth == good else Ending.FAILED for c, truth in truths.items()}


def truth_of(cell: Cell, any_number: bool = False) -> bool | None:
    """True and false in their usual spellings, with yes and no, and 1 and 0."""
    number = rough_number(cell)
    if number is not None:
        return bool(number) if any_number or number in (0, 1) else None
    return _YES_NO.get(fold(str(cell)), as_boolean(cell))
