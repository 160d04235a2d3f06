"""Pools as a caller gives them, with the scheme by which each is worked."""

from collections.abc import Sequence
from typing import Any

from gtlib import checks, procedures
from gtlib.schemes.array import block
from gtlib.schemes.own import NameOrProtocol
from gtlib.schemes.policy import Policy
from gtlib.schemes.scheme import Pool, Scheme
from gtlib.schemes.staged import scheme_for

_READERS: dict[Any, Any] = {"hierarchical": Policy.of_tree, "array": block}


def worked(pools: Any, procedure: NameOrProtocol) -> tuple[Sequence[Any], Sequence[Scheme]]:
    """The pools as flat lists, and their schemes. A name comes from `procedures.spelled`."""
    if not isinstance(pools, tuple | set | frozenset):
        pools = checks.sequence(pools, "pools", "lists of indices")
    if procedure in procedures.PROCEDURES:
        return pools, [scheme_for(procedure)] * len(pools)
    own = scheme_for(procedure) if callable(procedure) else None

    def read(pool: Any, name: str) -> tuple[Any, Scheme]:
        if isinstance(pool, Pool) and pool.procedure == procedure:
            return pool, pool.scheme
        if own:
            return pool, own
        if procedure not in _READERS:
            raise ValueError(
                f"Pools alone do not say how {procedure!r} tests them. "
                "Make the plan with gtlib.plan(), and call its evaluate()."
            )
        return _READERS[procedure](pool, name)

    both = [read(pool, f"pools[{i}]") for i, pool in enumerate(pools)]
    return [items for items, _ in both], [scheme for _, scheme in both]
