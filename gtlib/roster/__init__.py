"""Rosters: the ids and risks of a population, read from a spreadsheet as people save it.

Text (decoding, delimited) or a workbook (workbook, markup) becomes a Grid of text cells. Its header
and body make a Table (headers, table), whose columns give the risks and the ids.
"""

from gtlib.roster.model import Roster
from gtlib.roster.reading import example_roster, parse_roster, read_roster

__all__ = ["Roster", "example_roster", "parse_roster", "read_roster"]
