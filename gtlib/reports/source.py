"""A notebook before it runs: its title, and the parameters that it takes."""

import ast
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

PROVENANCE_TAG = "gtlib-provenance"


@dataclass(frozen=True)
class Source:
    path: Path
    notebook: NotebookNode
    title: str
    defaults: dict[str, Any]
    meanings: dict[str, str]  # the comment beside each parameter


def has_tag(cell: NotebookNode, *tags: str) -> bool:
    return any(tag in cell.metadata.get("tags", ()) for tag in tags)


def read_source(path: Path) -> Source:
    try:
        notebook = nbformat.read(path, as_version=4)
        nbformat.validate(notebook)
    except (ValueError, TypeError, AttributeError, nbformat.ValidationError):
        raise ValueError(f"{path} is not a valid Jupyter notebook") from None
    # A report can be run again, without the values of its first run.
    cells = [c for c in notebook.cells if not has_tag(c, "injected-parameters", PROVENANCE_TAG)]
    notebook.cells = cells
    prose = next((cell.source for cell in cells if cell.cell_type == "markdown"), "")
    heading = re.match(r"\s*# +(.+)", prose)
    code = next((cell.source for cell in cells if has_tag(cell, "parameters")), "")
    try:
        defaults, meanings = _parameters(code)
    except (SyntaxError, ValueError):
        raise ValueError(
            f"The parameters cell of {path.name} must hold only lines like: name = literal"
        ) from None
    return Source(path, notebook, heading[1].strip() if heading else path.stem, defaults, meanings)


def _parameters(code: str) -> tuple[dict[str, Any], dict[str, str]]:
    defaults, meanings = {}, {}
    lines = code.encode().splitlines()  # ast counts columns in bytes
    for statement in ast.parse(code).body:
        match statement:
            case ast.Assign([ast.Name(name)], value, end_lineno=int(row), end_col_offset=column):
                defaults[name] = ast.literal_eval(value)
                meanings[name] = lines[row - 1][column:].decode().partition("#")[2].strip()
            case _:
                raise ValueError(ast.unparse(statement))
    return defaults, meanings
