"""Where Numba keeps our compiled code: in a folder named by a hash of all that went into it.

Numba's cache watches only a function's own file, though the code also holds the helpers and
constants of other files. The hash covers those, and no path, so copies of gtlib share their code.
Numba also trusts what it reads, so we seal each folder with a checksum.
"""

import hashlib
import inspect
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
import platformdirs

# The folders that were used last are kept. One version of gtlib needs fewer than a hundred.
KEPT = 500

# A folder holds Numba's files, their checksum, and an empty stand-in for the function's source.
_FILES, _SEAL, _SOURCE = "numba", "seal", "source.py"


def folder_for(function: Callable[..., Any], *settings: object) -> Path | None:
    """A folder that holds the function's code undamaged, or no code. None if none is writable.

    `settings` are all else that decides the code: the arguments' types and Numba's options.
    """
    versions = (sys.implementation.cache_tag, numba.__version__, np.__version__)
    # Numba names its files by the function's line.
    inputs = (versions, function.__code__.co_firstlineno, *_inputs([function, settings], set()))
    name = hashlib.sha256(ascii(inputs).encode()).hexdigest()[:24]
    for root in _roots():
        with suppress(OSError):
            _prepare(root / name)
            return root / name
    return None


@contextmanager
def directed_to(folder: Path, function: Callable[..., Any]) -> Iterator[None]:
    """Caching that is turned on in this block uses the folder.

    Numba files code under the path of its source, so for this while the stand-in is the source.
    """
    config: Any = numba.config
    usual = config.CACHE_DIR, function.__code__
    try:
        config.CACHE_DIR = str(folder / _FILES)
        function.__code__ = function.__code__.replace(co_filename=str(folder / _SOURCE))
        yield
    finally:
        config.CACHE_DIR, function.__code__ = usual


def is_sealed(folder: Path) -> bool:
    try:
        return (folder / _SEAL).read_bytes() == _checksum(folder)
    except OSError:
        return False


def seal(folder: Path) -> None:
    if not is_sealed(folder):
        (folder / _SEAL).write_bytes(_checksum(folder))


def _roots() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "gtlib", "compiled").absolute()]
    users = platformdirs.user_cache_path("gtlib", appauthor=False)
    return [users / "compiled", Path(__file__).parent / "__pycache__" / "compiled"]


def _prepare(folder: Path) -> None:
    if not (folder / _SOURCE).exists():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _SOURCE).touch()
        _remove_the_oldest(folder.parent)
    os.utime(folder)  # marks it as used, and fails if it may not be written
    if (folder / _FILES).exists() and not is_sealed(folder):
        shutil.rmtree(folder / _FILES)


def _remove_the_oldest(root: Path) -> None:
    with suppress(OSError):  # another process is doing the same
        newest_first = sorted(root.iterdir(), key=os.path.getmtime, reverse=True)
        for folder in newest_first[KEPT:]:
            shutil.rmtree(folder, ignore_errors=True)


def _checksum(folder: Path) -> bytes:
    files = sorted(path for path in (folder / _FILES).rglob("*") if path.is_file())
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).digest()


def _inputs(value: Any, seen: set[Any], names: tuple[str, ...] = ()) -> Iterator[object]:
    """All that compiling `value` reads: code, the functions it calls, and constants' values.

    They are taken as imported, since the files may have changed under a running kernel. `names` are
    those that the code around `value` uses, among which are a module's attributes.
    """
    value = getattr(value, "py_func", value)
    if isinstance(value, ModuleType):
        yield value.__name__
        if _is_ours(value.__name__) and (value, names) not in seen:
            seen.add((value, names))
            yield from _inputs([vars(value).get(name) for name in names], seen, names)
    elif inspect.isfunction(value) and _is_ours(value.__module__):
        yield value.__module__, value.__qualname__
        if value not in seen:
            seen.add(value)
            codes = list(_with_inner(value.__code__))
            names = tuple(name for code in codes for name in code.co_names)
            used = [value.__globals__.get(name) for name in names]
            held = [cell.cell_contents for cell in value.__closure__ or ()]
            yield from _inputs([codes, used, held, value.__defaults__], seen, names)
    elif isinstance(value, CodeType):
        constants = [each for each in value.co_consts if not inspect.iscode(each)]
        yield value.co_code, value.co_names, value.co_varnames, constants
    elif isinstance(value, list | tuple):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from _inputs(item, seen, names)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, numba.types.BaseTuple):  # the type of an argument
        parts = [getattr(value, name, None) for name in ("instance_class", "types")]
        yield from _inputs(parts, seen, names)
    elif inspect.isclass(value) and issubclass(value, tuple):
        yield value, getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
    else:
        yield getattr(value, "__qualname__", value)


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _with_inner(inner)


def _is_ours(module: str | None) -> bool:
    """Anything but the libraries whose versions the hash holds."""
    return str(module).partition(".")[0] not in {"numba", "numpy", *sys.stdlib_module_names}
