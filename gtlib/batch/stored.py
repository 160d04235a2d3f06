"""A batch as JSON. docs/batches.md states the format, and tests/batch/stored holds it to that."""

import json
from typing import Any

import numpy as np

from gtlib import __version__, checks
from gtlib.assay import Assay
from gtlib.batch.model import Batch, Step, Terms
from gtlib.roster import Roster
from gtlib.schemes.array import Array
from gtlib.schemes.policy import Policy
from gtlib.schemes.queue import Nested
from gtlib.schemes.scheme import Scheme
from gtlib.schemes.staged import Staged

FORMAT, VERSION = "gtlib batch", 1

# Each kind's class, and the arguments that make one. A list is an array of whole numbers.
_KINDS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "stages": (Staged, ("name", "table", "together")),
    "policy": (Policy, ("table",)),
    "array": (Array, ("rows", "columns")),
    "queue": (Nested, ("sizes",)),
}


class _Disagreement(Exception):
    pass


def dumps(batch: Batch) -> bytes:
    roster, terms = batch.roster, batch.terms
    numbers = {scheme: i for i, scheme in enumerate(dict.fromkeys(terms.schemes))}
    record = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"gtlib {__version__}",
        "mark": batch.mark,
        "plate": batch.plate,
        "roster": {
            "name": roster.name,
            "ids": roster.ids,
            "risks": roster.risks.tolist(),
            "other_columns": roster.other_columns,
        },
        "plan": {
            **vars(terms),
            "assay": vars(terms.assay) if terms.assay else None,
            "schemes": list(map(_scheme_record, numbers)),
            "worked_by": [numbers[scheme] for scheme in terms.schemes],
        },
        "steps": [step._asdict() | {"issued": _issued(step)} for step in batch.steps],
        "positives": _positives(batch),
    }
    return json.dumps(record, separators=(",", ":"), default=lambda x: x.tolist()).encode()


def loads(data: bytes) -> Batch:
    """Replay the results on the stored policy, and insist on the tests that were issued then."""
    try:
        record = json.loads(data)
        if record["format"] == FORMAT and record["version"] == VERSION:
            return _replayed(record)
        if record["format"] != FORMAT or not record["version"] > VERSION:
            raise ValueError("it is not a batch")
    except _Disagreement as error:
        raise ValueError(
            f"Its results no longer lead to the {error} that it records, so it was edited or this "
            "gtlib is at fault. Restore a copy, or use the gtlib that wrote it."
        ) from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(f"It is damaged ({error!r:.200}). Restore it from a copy.") from None
    raise ValueError(
        f"It is of version {record['version']}, and this gtlib reads up to version {VERSION}. "
        "Upgrade gtlib."
    )


def _replayed(record: dict[str, Any]) -> Batch:
    roster, plan = Roster(**record["roster"]), record["plan"]
    checks.as_partition(plan["pools"], len(roster))
    schemes = list(map(_scheme, plan["schemes"]))
    pairs = list(zip(plan["pools"], plan.pop("worked_by"), strict=True))
    plan["pools"], plan["schemes"] = [tuple(p) for p, _ in pairs], [schemes[i] for _, i in pairs]
    if rates := plan["assay"]:
        if isinstance(table := rates["pool_sensitivity"], dict):
            rates["pool_sensitivity"] = {int(size): rate for size, rate in table.items()}
        plan["assay"] = Assay(**rates)
    batch = Batch.start(roster, Terms(**plan), record["plate"], record["mark"])
    steps = record["steps"]
    for i, step in enumerate(steps):
        if i:
            batch = batch.after(step["source"], step["readings"], steps[i - 1]["joined"])
        if _issued(batch.steps[-1]) != step["issued"]:
            raise _Disagreement("tests")
    if _positives(batch) != record["positives"]:
        raise _Disagreement("calls")
    return batch


def _issued(step: Step) -> list[list[Any]]:
    return [[test.name, test.round, list(test.items)] for test in step.issued]


def _positives(batch: Batch) -> list[int] | None:
    return list(batch.run.positives) if batch.run.done else None


def _scheme_record(scheme: Scheme) -> dict[str, Any]:
    for kind, (cls, names) in _KINDS.items():
        if isinstance(scheme, cls):
            return {"kind": kind, **{name: getattr(scheme, name) for name in names}}
    raise ValueError("A protocol of your own is code, which a batch folder cannot hold.")


def _scheme(record: dict[str, Any]) -> Scheme:
    cls, names = _KINDS[record["kind"]]
    values = (record[name] for name in names)
    return cls(*(np.array(x, np.int64) if isinstance(x, list) else x for x in values))
