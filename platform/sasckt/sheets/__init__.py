"""Experiments done by hand, through a table that is filled in with a spreadsheet. Private."""
