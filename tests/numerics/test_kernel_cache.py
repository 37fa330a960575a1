"""A cache that is damaged or cannot be written costs time, and nothing else."""

import errno
import functools
import runpy
from unittest import mock

import click
import pytest
from numba.core import caching

from qfaray.cli import main
from qfaray.numerics import compiler


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Each call gives the kernel as a new process would find it."""
    (cache := tmp_path / "cache").mkdir()
    monkeypatch.setattr(compiler, "_cache_directory", lambda: cache)
    monkeypatch.setattr(compiler, "_warn_once", functools.cache(compiler._warn_once.__wrapped__))
    (source := tmp_path / "double.py").write_text("def double(x):\n    return 2 * x\n")
    return lambda: compiler.kernel(runpy.run_path(str(source), run_name=__name__)["double"])


def zeroed(content):
    start = content.find(b"\x7fELF") + 64
    return content[:start] + bytes(64) + content[start + 64 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-40], zeroed])
def test_a_damaged_entry_is_compiled_again_and_mended(
    fresh_kernel, tmp_path, caplog, suffix, damage
):
    fresh_kernel()(1)
    (entry,) = tmp_path.rglob(f"*.{suffix}")
    entry.write_bytes(damage(entry.read_bytes()))
    for hits in (0, 1):
        double = fresh_kernel()
        assert double(21) == 42
        assert sum(double.stats.cache_hits.values()) == hits
    assert caplog.text.count("is damaged") == 1


def test_a_full_disk_is_a_warning(fresh_kernel, monkeypatch, caplog):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", full)
    monkeypatch.setattr(compiler.filelock.FileLock, "acquire", full)
    with compiler.compilation_lock():
        assert (fresh_kernel()(21), fresh_kernel()(0.5)) == (42, 1)
    assert caplog.text.count("No space left on device") == 1


@pytest.mark.parametrize(("error", "status"), [(EOFError("ran out"), 1), (KeyboardInterrupt, 130)])
def test_only_an_interrupt_exits_with_130(monkeypatch, capsys, error, status):
    def fail():
        raise error

    monkeypatch.setattr(main._Commands, "get_command", lambda *_: click.Command("x", callback=fail))
    for module in ("logging", "gc", "atexit", "os"):  # main() would set up the whole process
        monkeypatch.setattr(main, module, mock.Mock())
    monkeypatch.setattr("sys.argv", ["qfaray", "x"])
    with pytest.raises(SystemExit) as ending:
        main.main()
    assert ending.value.code == status
    assert ("ran out" in capsys.readouterr().err) == (status == 1)
