"""What given pools cost and how accurate they are, exactly, under any assay."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gtlib import checks
from gtlib.assay import Assay, chances_at, imperfect
from gtlib.checks import Floats, Ints
from gtlib.planning import table
from gtlib.planning.written import worked
from gtlib.running.spread import Spread
from gtlib.schemes.own import NameOrProtocol
from gtlib.schemes.scheme import Scheme, most_rounds, outcome_of
from gtlib.schemes.staged import scheme_for
from gtlib.support.display import Facts, counted, estimate, facts_html, rate

if TYPE_CHECKING:
    import pandas as pd

# How far the safe floor lies below what a pool test and a retest find. It is our judgement, and
# follows no standard.
_SAFE_MARGIN = 0.05
# A sensitivity this far below the overall one calls for a warning: our judgement too.
_UNEVEN = 0.1

Namer = Callable[[int], str]  # from an item's index, to what a summary calls it


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The tests and errors of a plan. Arrays of items follow the caller's order of the risks.

    A ratio with nothing to divide by is NaN, such as the PPV of an item that is never declared
    positive. Means and errors are exact; `standard_error` says which other figures are simulated.
    """

    procedure: Any  # a name, or the user's protocol
    assay: Assay | None
    expected_tests: float
    risks: Floats = field(repr=False)
    _missed: Floats = field(repr=False)  # P(declared negative | positive)
    _false: Floats = field(repr=False)  # P(declared positive | negative)
    _members: Ints = field(repr=False)
    _starts: Ints = field(repr=False)
    _schemes: Sequence[Scheme] = field(default=(), repr=False)

    @property
    def _all_schemes(self) -> Sequence[Scheme]:
        """An Evaluation pickled by 0.1.0 has none stored."""
        return self._schemes or [scheme_for(self.procedure)] * (len(self._starts) - 1)

    def _spread(self, rounds: bool) -> Spread:
        p = self.risks[self._members]
        return Spread.of(self._all_schemes, p, self._starts, self.assay, rounds)

    @cached_property
    def _tests(self) -> Spread:
        return self._spread(rounds=False)

    @cached_property
    def _rounds(self) -> Spread:
        return self._spread(rounds=True)

    @cached_property
    def pmf(self) -> Floats:
        """pmf[t] is the probability of t tests in all."""
        pmf = self._tests.pmf()
        pmf.flags.writeable = False
        return pmf

    @property
    def variance(self) -> float:
        """The variance of the number of tests."""
        return self._tests.variance()

    def quantile(self, level: float) -> int:
        """The fewest tests that suffice with probability `level` or more.

        At level 1 it is the most that the procedure's steps can take, whatever the risks.
        """
        return self._tests.quantile(checks.probability(level, "level"))

    @property
    def expected_rounds(self) -> float:
        """Rounds of waiting until the last item is settled, with all pools worked side by side."""
        if self._one_queue:
            other_groups = len(self._starts) - 2  # each is one test, made in the first round
            return self.expected_tests - other_groups
        return self._rounds.mean_rounds()

    @property
    def _one_queue(self) -> bool:
        """Whether all rounds are the tests of one nested queue, beside some single tests."""
        pooled_groups = int((np.diff(self._starts) > 1).sum())
        return table.row_of(self.procedure).one_at_a_time and pooled_groups <= 1

    @property
    def most_rounds(self) -> int:
        """The most rounds on any path of readings."""
        return most_rounds(self._all_schemes, self._starts, self.assay)

    def standard_error(self, figure: str, level: float = 0.95) -> Any:
        """Of "pmf", "variance", "quantile" (at `level`) or "expected_rounds". None if it is exact.

        The distribution of the tests is simulated for arrays and overlapping pools, and for nested
        testing under an assay.
        """
        figures = {
            "pmf": Spread.pmf,
            "variance": Spread.variance,
            "quantile": lambda spread: spread.quantile(checks.probability(level, "level")),
            "expected_rounds": Spread.mean_rounds,
        }
        compute: Any = figures[checks.one_of(figure, figures, "figure")]
        if figure == "expected_rounds" and self._one_queue:
            return None
        spread = self._rounds if figure == "expected_rounds" else self._tests
        return spread.standard_error(compute)

    @property
    def sensitivity(self) -> Floats:
        return 1 - self._missed

    @property
    def specificity(self) -> Floats:
        return 1 - self._false

    @property
    def ppv(self) -> Floats:
        return _share(self.risks * self.sensitivity, (1 - self.risks) * self._false)

    @property
    def npv(self) -> Floats:
        return _share((1 - self.risks) * self.specificity, self.risks * self._missed)

    @property
    def expected_missed_positives(self) -> float:
        return float(self.risks @ self._missed)

    @property
    def expected_false_positives(self) -> float:
        return float((1 - self.risks) @ self._false)

    @property
    def overall_sensitivity(self) -> float:
        """Expected true positives over expected positives. The other three are such ratios too."""
        return float(_share(self.risks @ self.sensitivity, self.expected_missed_positives))

    @property
    def lowest_sensitivity(self) -> float:
        """The sensitivity of the item that is most easily missed."""
        return float(self.sensitivity.min())

    @property
    def overall_specificity(self) -> float:
        return float(_share((1 - self.risks) @ self.specificity, self.expected_false_positives))

    @property
    def overall_ppv(self) -> float:
        return float(_share(self.risks @ self.sensitivity, self.expected_false_positives))

    @property
    def overall_npv(self) -> float:
        return float(_share((1 - self.risks) @ self.specificity, self.expected_missed_positives))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each item: risk, sensitivity, specificity, ppv, npv."""
        import pandas as pd

        columns = {
            name: getattr(self, name) for name in ("sensitivity", "specificity", "ppv", "npv")
        }
        return pd.DataFrame({"risk": self.risks, **columns}).rename_axis("item")

    def _repr_html_(self) -> str:
        facts = [
            ("Procedure", table.label(self.procedure)),
            ("Expected tests", f"{self.expected_tests:,.4f}"),
            ("Standard deviation", deviation_text(self, 4)),
        ]
        warning = caution(self)
        if not warning and (warning := unevenness(self)):
            warning += " To protect every sample, plan with min_item_sensitivity."
        return facts_html(facts + accuracy_facts(self), warning)


def deviation_text(result: Evaluation, places: int) -> str:
    deviation, error = result.variance**0.5, result.standard_error("variance")
    return estimate(deviation, error and error / (2 * deviation), places)


def rounds_text(result: Evaluation, places: int) -> str:
    return estimate(result.expected_rounds, result.standard_error("expected_rounds"), places)


def by_index(item: int) -> str:
    return f"the sample at index {item}"


def accuracy_facts(result: Evaluation, name: Namer = by_index) -> Facts:
    """The lines that go wherever an imperfect assay's cost is shown."""
    if result.assay is None:
        return []
    missed, false = result.expected_missed_positives, result.expected_false_positives
    return [
        ("Assay", str(result.assay)),
        ("Missed positives", f"{missed:,.3f} expected, of {result.risks.sum():,.3f} positives"),
        ("False positives", f"{false:,.3f} expected"),
        ("Overall sensitivity", rate(result.overall_sensitivity)),
        ("Lowest sensitivity", _describe_lowest(result, name)),
        ("Overall specificity", rate(result.overall_specificity)),
    ]


def least_protected(result: Evaluation) -> Ints:
    """The items that share the lowest sensitivity, the riskiest first."""
    items = np.flatnonzero(result.sensitivity <= result.lowest_sensitivity + 1e-9)
    return items[np.argsort(-result.risks[items], kind="stable")]


def _describe_lowest(result: Evaluation, name: Namer) -> str:
    items = least_protected(result)
    whose = f"{name(int(items[0]))} (risk {result.risks[items[0]]:.4g})"
    if len(items) == len(result.risks):
        whose = "every sample"
    elif len(items) > 1:
        whose += f" and {counted(len(items) - 1, 'other')}"
    return f"{rate(result.lowest_sensitivity)}, for {whose}"


def pair_sensitivity(assay: Assay | None) -> float:
    """What a test of a pool of two and a retest find."""
    alone, pooled = chances_at(assay, [1, 2])[1].tolist()
    return float(alone * pooled)


def safe_sensitivity(assay: Assay | None) -> float:
    """The safe floor: five percentage points below `pair_sensitivity`."""
    return max(0.0, round(pair_sensitivity(assay) - _SAFE_MARGIN, 6))


def caution(result: Evaluation) -> str | None:
    """A warning, if repeated pool tests lose far more positives than one would."""
    if result.overall_sensitivity < safe_sensitivity(result.assay) - 1e-12:
        share = 1 - result.overall_sensitivity
        return f"This plan saves tests by missing {share:.0%} of positives."
    return None


def unevenness(result: Evaluation) -> str | None:
    """A warning, if the overall sensitivity hides items that are found far less often."""
    overall = result.overall_sensitivity
    exposed = int((result.sensitivity < overall - _UNEVEN).sum())
    if not exposed:
        return None
    return (
        f"This plan finds {overall:.0%} of positives overall, but for {counted(exposed, 'sample')} "
        f"the chance of being found is below {overall - _UNEVEN:.0%}. The lowest is "
        f"{result.lowest_sensitivity:.0%}."
    )


def evaluate(
    risks: checks.Risks,
    pools: Iterable[Iterable[Any]],
    procedure: NameOrProtocol = "sterrett",
    *,
    assay: Assay | None = None,
) -> Evaluation:
    """Evaluate `pools`, which list every item's index once, each pool in its testing order.

    For "hierarchical" each pool is a tree of nested lists, and for "array" a list of rows.
    For "overlapping" each is a list of the first round's pools, which may share items.

    >>> result = evaluate([0.1, 0.2], [[0, 1]])
    >>> result.pmf.round(2).tolist(), result.quantile(0.9)
    ([0.0, 0.72, 0.18, 0.1], 2)
    >>> round(evaluate([0.1] * 4, [[[0, 1], [2, 3]]], "hierarchical").expected_tests, 4)
    2.4478
    >>> triangle = [[0, 1, 2], [2, 3, 4], [4, 5, 0]]
    >>> round(evaluate([0.1] * 6, [triangle], "overlapping").expected_tests, 4)
    4.2105
    """
    p, assay = checks.as_risks(risks), imperfect(assay)
    procedure = table.name_or_protocol(procedure)
    pools, schemes = worked(pools, procedure)
    order_matters = procedure in table.BEST or table.row_of(procedure).order_matters
    members, starts = checks.as_partition(pools, len(p), order_matters=order_matters)
    mean, missed, false = outcome_of(schemes, p[members], starts, assay)
    place = np.argsort(members)
    p.flags.writeable = False
    errors = missed[place], false[place]
    return Evaluation(procedure, assay, mean, p, *errors, members, starts, schemes)


def _share(part: Any, remainder: Any) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.divide(part, part + remainder)
