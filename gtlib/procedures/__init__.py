"""One pool. Each module here that defines `PROCEDURE` is a procedure, known to all of gtlib."""

import importlib
import pkgutil
from types import MappingProxyType

from gtlib import checks
from gtlib.procedures.base import Procedure


def _discover() -> dict[str, Procedure]:
    names = sorted(module.name for module in pkgutil.iter_modules(__path__))
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names]
    return {m.PROCEDURE.name: m.PROCEDURE for m in modules if hasattr(m, "PROCEDURE")}


REGISTRY = MappingProxyType(_discover())
PROCEDURES = tuple(REGISTRY)


def named(name: object) -> Procedure:
    return REGISTRY[checks.one_of(name, REGISTRY, "procedure")]
