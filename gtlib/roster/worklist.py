"""Worklists: a row for each item, pool by pool in the order of testing, as CSV or xlsx."""

from __future__ import annotations

import itertools
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from gtlib.checks import Ints, as_partition, shown
from gtlib.roster import Roster
from gtlib.roster.headers import FIRST_ROUND_HEADERS, WORKLIST_HEADERS, distinct, is_worklist
from gtlib.running.group import Test
from gtlib.running.run import Run
from gtlib.schemes.scheme import Pool
from gtlib.sheets.grid import Sought
from gtlib.sheets.opening import open_grid, read_file
from gtlib.sheets.writing import check_xlsx, csv_bytes, xlsx_bytes
from gtlib.support.files import spare_name, write_atomically, write_failure

if TYPE_CHECKING:
    from gtlib import Plan

Pools: TypeAlias = "Iterable[Iterable[int]] | Plan"


def write_worklist(roster: Roster, pools: Pools, path: str | os.PathLike[str]) -> None:
    """Write a roster's samples out again, group by group, as a CSV or xlsx file.

    The file is written whole or not at all, and never over the roster.

    Parameters
    ----------
    roster : Roster
        The samples, with their ids.
    pools : Plan, or sequence of sequences of int
        A plan for the roster's risks, or its `pools`. You may also list each pool's indices into
        the roster yourself, in testing order.
    path : str or path
        Where to write. The name must end in .csv or .xlsx. An earlier worklist there is
        replaced. Any other file is kept under another name, which a warning gives.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import gtlib
    >>> roster = gtlib.Roster(["A1", "A2", "A3"], [0.5, 0.01, 0.02])
    >>> plan = gtlib.plan(roster.risks, "dorfman")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "worklist.csv")
    ...     gtlib.write_worklist(roster, plan, path)
    ...     print(path.read_text("utf-8-sig"), end="")
    pool,place,id,risk
    1,1,A3,0.02
    1,2,A2,0.01
    2,1,A1,0.5
    """
    for note in save_worklist(roster, pools, path):
        warnings.warn(note, stacklevel=2)


def save_worklist(roster: Roster, pools: Pools, path: str | os.PathLike[str]) -> list[str]:
    """write_worklist, with a note in place of its warning."""
    check_destination(roster, path)
    file = Path(path).expanduser()
    data = worklist_bytes(roster, pools, file.suffix)
    try:
        kept = None if _replaceable(file) else spare_name(file)
        write_atomically(file, data, kept)
    except OSError as error:
        raise write_failure(file, error) from None
    return [f"{file} was not a worklist, so it is kept as {kept}."] if kept else []


def check_destination(roster: Roster, path: str | os.PathLike[str]) -> None:
    """Raise ValueError if the roster's worklist could not be written there. Writes nothing."""
    try:
        file = Path(path).expanduser()
        problem = _obstacle(roster, Path(os.path.realpath(file)))
    except OSError as error:
        raise write_failure(Path(path), error) from None
    except RuntimeError as error:
        raise ValueError(
            f"Cannot write {path}: {str(error).rstrip('.')}. Choose another name."
        ) from None
    if problem:
        raise ValueError(f"Cannot write {file}: {problem}")
    _check_format(roster, file.suffix)


def worklist_bytes(roster: Roster, pools: Pools, suffix: str) -> bytes:
    """The content of a worklist file. The suffix is ".csv" or ".xlsx"."""
    _check_format(roster, suffix)
    groups: Any = getattr(pools, "pools", pools)
    groups = list(groups) if isinstance(groups, Iterator) else groups
    members, starts = as_partition(groups, len(roster))
    added = _first_round_columns(groups, len(roster))
    header = distinct([*WORKLIST_HEADERS, *added, *roster.other_columns])
    rows = _rows(roster, [*added.values(), *roster.other_columns.values()], members, starts)
    if suffix.lower() == ".csv":
        return csv_bytes(header, rows)
    return xlsx_bytes(header, rows, "Worklist")


def replanning_warning(roster: Roster, pools: Sequence[Sequence[int]]) -> str | None:
    """If the roster is a worklist, and these pools are not the ones that it lists."""
    columns = {header.casefold(): cells for header, cells in roster.other_columns.items()}
    if not all(name in columns for name in WORKLIST_HEADERS[:2]):
        return None
    listed = list(zip(columns["pool"], columns["place"], strict=True))
    if all(
        listed[i] == (str(number), str(place))
        for number, pool in enumerate(pools, 1)
        for place, i in enumerate(pool, 1)
    ):
        return None
    return (
        f"{roster.name} is a worklist, and this is a new plan with other pools. Results of pools "
        "that were made from that worklist do not belong to this plan, and would give wrong calls."
    )


def first_round(pools: Any) -> tuple[Test, ...] | None:
    """The tests that a plan's pools begin with. None if that is simply a test of each."""
    if not any(isinstance(pool, Pool) for pool in pools):
        return None
    if not all(isinstance(pool, Pool) for pool in pools):
        raise ValueError("pools mixes a plan's trees or arrays with plain lists. Give one kind.")
    return Run._start(pools, [pool.scheme for pool in pools]).due


def _first_round_columns(pools: Any, size: int) -> dict[str, list[str]]:
    if (due := first_round(pools)) is None:
        return {}
    kinds, tests = [""] * size, [""] * size
    for pool in pools:
        for i in pool:
            kinds[i] = pool.scheme.noun
    for test in due:
        for i in test.items:
            tests[i] = f"{tests[i]} {test.name}".lstrip()
    return dict(zip(FIRST_ROUND_HEADERS, (kinds, [x or "later" for x in tests]), strict=True))


def _replaceable(file: Path) -> bool:
    """Whether there is nothing to lose but a worklist, which can be planned again."""
    if not file.exists() or not file.stat().st_size:
        return True
    sought = Sought("worklists", lambda rows: (None, _heads_worklist(rows)), _heads_worklist)
    try:
        data = read_file(file)[1]
        if data.startswith(b"PK"):
            grid = open_grid(data, sought, None, None)
            return not grid.notes and _heads_worklist(grid.rows)  # notes tell of other sheets
    except ValueError:
        return False
    return bool(re.match(rb"(?:\xef\xbb\xbf)?pool([,;\t])place\1id\1risk(?:\1|\r|\n)", data))


def _heads_worklist(rows: Sequence[Sequence[str]]) -> bool:
    return bool(rows) and is_worklist(rows[0])


def _obstacle(roster: Roster, target: Path) -> str | None:
    source = roster.path
    if source and source.exists() and target.exists() and target.samefile(source):
        return "that is the roster itself. Choose another name for the worklist."
    if not target.parent.is_dir():
        return f"there is no folder {target.parent}. Create it, or choose another."
    if target.exists() and not target.is_file():
        return "it is a folder or a device. Give the name of a file."
    if not all(os.access(place, os.W_OK) for place in (target.parent, target) if place.exists()):
        return f"it or the folder {target.parent} is read-only. Choose another place."
    return None


def _check_format(roster: Roster, suffix: str) -> None:
    if suffix.lower() not in (".csv", ".xlsx"):
        raise ValueError(f"A worklist's name must end in .csv or .xlsx, not {shown(suffix)}.")
    if suffix.lower() == ".xlsx":
        columns = len(WORKLIST_HEADERS + FIRST_ROUND_HEADERS) + len(roster.other_columns)
        check_xlsx(roster._texts(), len(roster) + 1, columns, "The worklist", "Write it as .csv.")


def _rows(
    roster: Roster, others: list[Sequence[str]], members: Ints, starts: Ints
) -> Iterator[list[Any]]:
    risks = roster.risks.tolist()
    for number, (start, stop) in enumerate(itertools.pairwise(starts), 1):
        for place, i in enumerate(members[start:stop].tolist(), 1):
            yield [number, place, roster.ids[i], risks[i], *[cells[i] for cells in others]]
