"""Groups as a caller writes them, and the scheme by which each is worked."""

from collections.abc import Sequence
from typing import Any

from gtlib import checks
from gtlib.planning import table
from gtlib.schemes.own import NameOrProtocol
from gtlib.schemes.scheme import Pool, Scheme
from gtlib.schemes.staged import scheme_for


def worked(pools: Any, procedure: NameOrProtocol) -> tuple[Sequence[Any], Sequence[Scheme]]:
    """The groups as flat lists, and their schemes. A name comes from `table.spelled`."""
    if not isinstance(pools, tuple | set | frozenset):
        pools = checks.sequence(pools, "pools", "lists of indices")
    if table.is_single_pools(procedure):
        return pools, [scheme_for(procedure)] * len(pools)
    read = None if procedure in table.BEST else table.row_of(procedure).read

    def group(pool: Any, name: str) -> tuple[Any, Scheme]:
        if isinstance(pool, Pool) and pool.procedure == procedure:
            return pool, pool.scheme
        if read is None:
            raise ValueError(
                f"Pools alone do not say how {procedure!r} tests them. "
                "Make the plan with gtlib.plan(), and call its evaluate()."
            )
        return read(pool, name)

    groups = [group(pool, f"pools[{i}]") for i, pool in enumerate(pools)]
    return [items for items, _ in groups], [scheme for _, scheme in groups]
