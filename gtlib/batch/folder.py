"""A batch's folder. Replacing batch.json is the one step that changes the batch.

Sheets and calls are written after that, and only where no file has their name, so whatever a kill
leaves undone the next command does. Files that a change outdates are set aside before it.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from gtlib.batch import handouts, stored
from gtlib.batch.model import Batch
from gtlib.support.bulk import collector_paused
from gtlib.support.files import DRAFTS, spare_name, write_atomically, write_failure

STATE, ASIDE = "batch.json", "set-aside"
_PATIENCE = 120  # seconds


def check_new(folder: Path) -> None:
    """Raise ValueError unless a batch may start there. Writes nothing."""
    if os.path.lexists(folder / STATE):
        raise ValueError(
            f"{folder} holds a batch already. Go on with gtlib next, or choose another folder."
        )
    if os.path.lexists(folder) and not folder.is_dir():
        raise ValueError(f"{folder} is a file. Give the batch a folder, which need not exist yet.")


@collector_paused()
def create(folder: Path, batch: Batch) -> list[str]:
    """Start a batch there. Returns notes."""
    check_new(folder)
    handouts.check_fits(batch)
    data = stored.dumps(batch)
    with _turn(folder, make=True):
        check_new(folder)
        notes = _set_aside(folder, set(handouts.files(batch)))
        _write(folder / STATE, data)
        _complete(folder, batch)
    return notes


@collector_paused()
def read(folder: Path) -> Batch:
    """Changes nothing in the folder."""
    try:
        return stored.loads(_state(folder).read_bytes())
    except OSError as error:
        raise ValueError(f"Cannot read {folder / STATE}: {error.strerror}.") from None
    except ValueError as error:
        raise ValueError(f"{_state(folder)}: {error}") from None


@collector_paused()
def update(
    folder: Path, change: Callable[[Batch], tuple[Batch, list[str]]]
) -> tuple[Batch, list[str]]:
    """Store what `change` makes of the batch as it now stands. Both return it with notes."""
    _state(folder)
    with _turn(folder):
        old = read(folder)
        new, notes = change(old)
        if new is not old:
            then, now = handouts.contents(old), handouts.contents(new)
            notes += _set_aside(folder, {x for x in then | now if then.get(x) != now.get(x)})
            _write(folder / STATE, stored.dumps(new))
        _complete(folder, new)
    return new, notes


def _state(folder: Path) -> Path:
    if not os.path.lexists(folder / STATE):
        raise ValueError(
            f"There is no batch in {folder}. Start one with gtlib plan ROSTER --batch DIR."
        )
    return folder / STATE


@contextmanager
def _turn(folder: Path, make: bool = False) -> Iterator[None]:
    """The system holds the lock, and frees it when its holder dies."""
    try:
        if make:
            folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock", timeout=_PATIENCE):
            for draft in folder.glob(DRAFTS):
                draft.unlink(missing_ok=True)
            yield
    except Timeout:
        raise ValueError(f"Another command is still at work in {folder}. Try again.") from None
    except OSError as error:
        raise write_failure(Path(error.filename or folder / STATE), error) from None


def _write(file: Path, data: bytes) -> None:
    try:
        write_atomically(file, data)
    except OSError as error:
        raise write_failure(file, error) from None


def _set_aside(folder: Path, names: set[str]) -> list[str]:
    moved = []
    for name in sorted(name for name in names if os.path.lexists(folder / name)):
        place = folder / ASIDE / name
        place.parent.mkdir(exist_ok=True)
        (folder / name).rename(spare_name(place) if os.path.lexists(place) else place)
        moved.append(name)
    return [f"Moved to {folder / ASIDE}, not to be worked from: {', '.join(moved)}."] * bool(moved)


def _complete(folder: Path, batch: Batch) -> None:
    for name, make in handouts.files(batch).items():
        if not os.path.lexists(folder / name):
            try:
                _write(folder / name, make())
            except ValueError as error:
                raise ValueError(
                    f"{error} The results are safe, and gtlib next writes what is missing."
                ) from None
