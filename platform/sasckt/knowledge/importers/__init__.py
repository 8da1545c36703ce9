"""The tables that users have, read in three steps.

1. `reading` gives a `Table` of cells, through `decoding`, `sniffing` and `headers`.
2. `layouts`, `roles` and `rows` say what the columns and rows are; `meaning` lets the user differ.
3. `inference` gives each parameter its kind, and `importer` joins it all into tasks.
"""

from sasckt.knowledge.importers.designs import read_designs

__all__ = ["read_designs"]
