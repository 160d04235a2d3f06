"""Rosters: the ids and risks of a population, read from a spreadsheet as people save it.

A sheet's header and body make a Table (table, manifest), whose columns give the risks and the ids.
A worklist is a roster written out again, pool by pool.
"""

from gtlib.roster.model import Roster
from gtlib.roster.reading import example_roster, parse_roster, read_roster

__all__ = ["Roster", "example_roster", "parse_roster", "read_roster"]
