"""Writing files safely."""

import errno
import itertools
import os
import shutil
import time
import uuid
from contextlib import suppress
from pathlib import Path

DRAFTS = ".gtlib-*.tmp"  # what a kill may leave behind

_WINDOWS = os.name == "nt"
_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)  # seconds; a reader is done well within their sum

_DENIED = ("it is open elsewhere, or read-only", "Close it, or choose another place")
_FULL = ("the disk is full", "Free some space, or choose another place")
_CAUSES = {
    errno.EACCES: _DENIED,
    errno.EPERM: _DENIED,
    errno.EROFS: ("the disk is read-only", ""),
    errno.ENOSPC: _FULL,
    errno.EDQUOT: _FULL,
    errno.ENOENT: ("no file can be made there", ""),
    errno.ENAMETOOLONG: ("the name is too long", "Choose a shorter one"),
}


def write_atomically(path: Path, data: bytes, keep_as: Path | None = None) -> None:
    """Leave either the whole new file or the old one, whatever goes wrong.

    As with an ordinary write, a symbolic link is followed, a file that exists keeps its
    permissions, and a new one gets those of the umask. With `keep_as`, the old file is moved
    there.
    """
    target = Path(os.path.realpath(path))
    draft = target.with_name(DRAFTS.replace("*", uuid.uuid4().hex))
    try:
        with draft.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if keep_as:
            move(target, keep_as)
        try:
            move(draft, target)
        except OSError:
            if keep_as:
                move(keep_as, target)
            raise
    finally:
        draft.unlink(missing_ok=True)
    with suppress(OSError):  # so that the new name outlasts a power cut, where a system allows
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def move(source: Path, target: Path) -> None:
    """Rename in one step, replacing any file at `target`.

    Windows refuses while a notebook or a virus scanner reads either file, so there it is retried.
    """
    for pause in _PAUSES if _WINDOWS else ():
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    source.replace(target)


def spare_name(path: Path) -> Path:
    """A name beside a file that nothing has yet: may.kept.csv, may.kept-2.csv and so on."""
    file = Path(os.path.realpath(path))
    tags = itertools.chain(["kept"], (f"kept-{number}" for number in itertools.count(2)))
    names = (file.with_stem(f"{file.stem}.{tag}") for tag in tags)
    return next(name for name in names if not os.path.lexists(name))


def write_failure(path: Path, error: OSError) -> ValueError:
    """What to raise when a file cannot be written: its folder, the cause in words, and the mend."""
    cause, mend = _CAUSES.get(error.errno or 0, (error.strerror or "the system refused", ""))
    return ValueError(
        f"Cannot write {path.name} in the folder {path.absolute().parent}: {cause}. "
        f"{mend or 'Choose another place'}."
    )
