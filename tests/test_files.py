"""Replacing a file that someone else has open, as Windows sees it."""

import os

import pytest

from gtlib.support import files


@pytest.fixture
def refusals(monkeypatch):
    """A list of errors, of which each attempt to rename raises one while they last."""
    errors, replace = [], os.replace

    def refusing(*paths):
        if errors:
            raise errors.pop()
        replace(*paths)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(files, "_WINDOWS", True)
    monkeypatch.setattr(files, "_PAUSES", (0, 0, 0))
    return errors


@pytest.mark.parametrize("kept", [None, "kept"])
def test_a_passing_reader_is_waited_for(tmp_path, refusals, kept):
    (tmp_path / "file").write_text("old")
    refusals += [PermissionError] * 3
    files.write_atomically(tmp_path / "file", b"new", kept and tmp_path / kept)
    assert not refusals
    found = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert found == ({"file": "new", "kept": "old"} if kept else {"file": "new"})


@pytest.mark.parametrize(("windows", "attempts"), [(True, 4), (False, 1)])
def test_a_lasting_refusal_leaves_the_old_file(tmp_path, refusals, monkeypatch, windows, attempts):
    monkeypatch.setattr(files, "_WINDOWS", windows)
    (tmp_path / "file").write_text("old")
    refusals += [PermissionError] * 10
    with pytest.raises(PermissionError):
        files.write_atomically(tmp_path / "file", b"new")
    assert len(refusals) == 10 - attempts
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
