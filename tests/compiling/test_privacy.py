"""No other user can put code into the cache of libraries."""

import os
import shutil
import stat

import pytensor
import pytest

from bayescens.compiling import native

pytestmark = pytest.mark.skipif(
    os.name == "nt" or not pytensor.config.cxx, reason="needs file modes and a compiler"
)


def answer(number):
    source = f'#ifdef __cplusplus\nextern "C"\n#endif\nint answer(void) {{ return {number}; }}'
    return native.load.__wrapped__(source).answer()


def modes(folder):
    return {stat.S_IMODE(path.stat().st_mode) for path in (folder, *folder.iterdir())}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(native, "cache_folder", lambda *_: tmp_path / "cache")
    before = os.umask(0)
    yield tmp_path / "cache"
    os.umask(before)


@pytest.fixture
def swapped(folder):
    """A library that answers 2, under a valid name for the one that answers 1."""
    answer(1)
    (first,) = folder.iterdir()
    answer(2)
    (second,) = set(folder.iterdir()) - {first}
    first.unlink()
    name = f"{first.name.split('-')[0]}-{second.name.split('-')[1]}"
    return shutil.copy(second, folder / name)


def test_the_cache_is_closed_whatever_the_umask(folder):
    assert (answer(1), modes(folder)) == (1, {0o700})


def test_a_cache_that_others_could_only_read_is_closed_and_kept(folder, swapped):
    folder.chmod(0o755)
    swapped.chmod(0o755)
    assert (answer(1), modes(folder)) == (2, {0o700})


@pytest.mark.parametrize("mode", [0o770, 0o707])
@pytest.mark.parametrize("part", ["folder", "swapped"])
def test_what_others_could_write_is_built_again(folder, swapped, part, mode, request):
    request.getfixturevalue(part).chmod(mode)
    assert (answer(1), answer(1), modes(folder)) == (1, 1, {0o700})


def test_another_user_s_cache_is_neither_loaded_nor_changed(folder, swapped, monkeypatch, caplog):
    before = set(folder.iterdir())
    monkeypatch.setattr(os, "geteuid", lambda: folder.stat().st_uid + 1)
    assert (answer(1), set(folder.iterdir())) == (1, before)
    assert "belongs to another user" in caplog.text
