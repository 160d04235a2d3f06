"""Pieces of tables that several explorers share."""

from gtlib.evaluation import Evaluation

ACCURACY_HEADER = ("Missed positives", "False positives")


def accuracy_cells(result: Evaluation) -> tuple[str, str]:
    return f"{result.expected_missed_positives:,.3f}", f"{result.expected_false_positives:,.3f}"
