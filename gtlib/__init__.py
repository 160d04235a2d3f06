"""Group testing when each item has its own risk.

The public interface is the names in `__all__` here and in `gtlib.views`. They load on first use,
so that importing gtlib costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "assay": ["Assay"],
    "bounds": ["UNGAR_CUTOFF", "entropy_bound", "huffman_bound"],
    "cluster": ["cluster_executor"],
    "evaluation": ["Evaluation", "evaluate"],
    "nested": ["nested_expected_tests"],
    "partitions.enumeration": ["bell_number", "rank_partitions"],
    "partitions.planner": ["plan"],
    "partitions.result": ["Plan"],
    "populations": ["draw_risks"],
    "procedures": ["PROCEDURES"],
    "procedures.pool": ["best_order", "equal_risk_tests", "expected_tests", "published_order"],
    "procedures.steps": ["Branch", "Step", "Trace", "carry_out", "decision_tree"],
    "roster": ["Roster", "example_roster", "read_roster"],
    "study": ["simulation_study"],
    "worklist": ["write_worklist"],
}
__all__ = [name for names in _HOMES.values() for name in names]

if TYPE_CHECKING:
    from gtlib.assay import Assay as Assay
    from gtlib.bounds import UNGAR_CUTOFF as UNGAR_CUTOFF
    from gtlib.bounds import entropy_bound as entropy_bound
    from gtlib.bounds import huffman_bound as huffman_bound
    from gtlib.cluster import cluster_executor as cluster_executor
    from gtlib.evaluation import Evaluation as Evaluation
    from gtlib.evaluation import evaluate as evaluate
    from gtlib.nested import nested_expected_tests as nested_expected_tests
    from gtlib.partitions.enumeration import bell_number as bell_number
    from gtlib.partitions.enumeration import rank_partitions as rank_partitions
    from gtlib.partitions.planner import plan as plan
    from gtlib.partitions.result import Plan as Plan
    from gtlib.populations import draw_risks as draw_risks
    from gtlib.procedures import PROCEDURES as PROCEDURES
    from gtlib.procedures.pool import best_order as best_order
    from gtlib.procedures.pool import equal_risk_tests as equal_risk_tests
    from gtlib.procedures.pool import expected_tests as expected_tests
    from gtlib.procedures.pool import published_order as published_order
    from gtlib.procedures.steps import Branch as Branch
    from gtlib.procedures.steps import Step as Step
    from gtlib.procedures.steps import Trace as Trace
    from gtlib.procedures.steps import carry_out as carry_out
    from gtlib.procedures.steps import decision_tree as decision_tree
    from gtlib.roster import Roster as Roster
    from gtlib.roster import example_roster as example_roster
    from gtlib.roster import read_roster as read_roster
    from gtlib.study import simulation_study as simulation_study
    from gtlib.worklist import write_worklist as write_worklist
else:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"gtlib.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'gtlib' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
