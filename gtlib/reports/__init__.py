"""Reports: a parameter set in; executed notebooks, their pages and an index out."""

from gtlib.reports.execution import NotebookError
from gtlib.reports.folder import write_reports
from gtlib.reports.parameter_set import read_parameter_set

__all__ = ["NotebookError", "read_parameter_set", "write_reports"]
