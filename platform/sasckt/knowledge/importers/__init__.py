"""The tables that users have, read in three steps.

1. `open_origin` gives an `Origin`: a `Table` of cells from `reading` or from `stores`, with
   whatever its source knows besides.
2. `layouts`, `objectives`, `rows` and `roles` say what the rows and columns are, from `headings`
   and from `evidence`. `meaning` holds what the user says instead.
3. `parameters` and `metrics` read the values, and `importer` joins it all into tasks.
"""

from sasckt.knowledge.importers.design_rows import read_designs

__all__ = ["read_designs"]
