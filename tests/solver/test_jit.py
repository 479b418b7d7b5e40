import io
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import lagdb
from lagdb.solver.core import kernel_cache

KERNEL = "from lagdb.solver.core.jit import kernel\n{imports}\n@kernel\ndef {name}():\n    return {value}\n"


def call_outer(folder, prelude="", **environment):
    """Give the kernel's answer in a new process, and how many times it came from the cache."""
    code = prelude + "from outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"
    paths = os.pathsep.join([str(folder), str(Path(lagdb.__file__).parents[1])])
    environment = os.environ | {"PYTHONPATH": paths, "PYTHONDONTWRITEBYTECODE": "1"} | environment
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split()


def test_a_change_to_a_callee_in_another_file_is_noticed(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "outer.py").write_text("from parts.caller import outer")
    caller, callee = tmp_path / "parts/caller.py", tmp_path / "parts/callee.py"
    caller.write_text(KERNEL.format(imports="from .callee import inner", name="outer", value="inner()"))
    callee.write_text(KERNEL.format(imports="", name="inner", value=1))
    assert call_outer(tmp_path) == ["1", "0"]
    assert call_outer(tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "elsewhere")) == ["1", "1"]
    callee.write_text(KERNEL.format(imports="", name="inner", value=2))
    assert call_outer(tmp_path) == ["2", "0"]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    # A file in place of a folder stops even root from writing there.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    (tmp_path / "outer.py").write_text(KERNEL.format(imports="", name="outer", value=3))
    assert call_outer(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked), NUMBA_CACHE_DIR="") == ["3", "0"]


def write_outer(folder, value):
    (folder / "outer.py").write_text(KERNEL.format(imports="", name="outer", value=value))


def test_a_full_disk_after_an_upgrade_does_not_bring_the_old_code_back(tmp_path):
    write_outer(tmp_path, 1)
    assert call_outer(tmp_path) == ["1", "0"]
    write_outer(tmp_path, 2)
    # A small file such as an index could still be written, but not the machine code.
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); "
    assert call_outer(tmp_path, full) == ["2", "0"]
    assert call_outer(tmp_path) == ["2", "0"]
    assert [path.suffix for path in (tmp_path / "__pycache__").iterdir()] == [".nbc"]


@pytest.fixture
def files(tmp_path, monkeypatch):
    """The cache of a function whose source lies in the test's folder."""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    (tmp_path / "plain.py").write_text("def plain(): ...")
    return kernel_cache.KernelFiles(runpy.run_path(str(tmp_path / "plain.py"))["plain"], "1")


@pytest.mark.parametrize("damage", [lambda _: b"", lambda old: old[:-9], lambda old: old[:999] + b"?" + old[1000:]])
def test_a_damaged_file_is_a_miss_and_is_replaced(tmp_path, files, damage):
    files.save("variant", code := bytes(2000))
    (path,) = (tmp_path / "__pycache__").iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert files.load("variant") is None
    files.save("variant", code)
    assert files.load("variant") == code


def test_kernels_are_found_in_a_package_that_has_become_read_only(tmp_path, files, monkeypatch):
    def refuse_the_package(dir):
        if dir == tmp_path / "__pycache__":
            raise PermissionError(dir)
        return io.BytesIO()

    files.save("old", "compiled at install")
    monkeypatch.setattr(kernel_cache, "TemporaryFile", refuse_the_package)
    kernel_cache.writable_folder.cache_clear()
    files.save("new", "compiled since")
    assert (files.load("old"), files.load("new")) == ("compiled at install", "compiled since")
    assert len(list(tmp_path.glob("user/**/*.nbc"))) == 1
