"""The kernels' cache: used when it is sound, and worth a recompile when it is not."""

import importlib
import re
import sys
from pathlib import Path

import numba
import pytest

from uav_env.base import compiling

KERNEL = """
from toy import airframe
from uav_env.base.compiling import compiled

_drag = compiled(airframe.drag)

@compiled
def power(speed):
    return airframe.HOVER + _drag(speed)
"""
AIRFRAME = "HOVER, AREA = 100, 2\ndef drag(speed):\n    return AREA * speed**2\n"


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """A package of two files. Calling it imports its kernel afresh, as a new process would."""
    (tmp_path / "toy").mkdir()
    for name, text in (("__init__", ""), ("kernel", KERNEL), ("airframe", AIRFRAME)):
        (tmp_path / f"toy/{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def forget():
        for name in ("toy", "toy.kernel", "toy.airframe"):
            sys.modules.pop(name, None)

    yield lambda: forget() or importlib.import_module("toy.kernel").power
    forget()


def run(kernel):
    """Its result for a speed of 3, and whether it came from the cache."""
    return kernel(3), bool(kernel.stats.cache_hits)


def test_each_signature_is_kept(toy):
    assert (run(kernel := toy()), kernel(0.5)) == ((118, False), 100.5)
    assert (run(kernel := toy()), kernel(0.5)) == ((118, True), 100.5)
    assert not kernel.stats.cache_misses


@pytest.mark.parametrize(
    ("old", "new", "power"), [("100", "500", 518), (", 2", ", 1", 109), ("**2", "**3", 154)]
)
def test_an_edit_to_another_file_is_seen(toy, tmp_path, old, new, power):
    run(toy())
    (tmp_path / "toy/airframe.py").write_text(AIRFRAME.replace(old, new))
    assert [run(toy()), run(toy())] == [(power, False), (power, True)]
    assert len(list(tmp_path.rglob("*.nbc"))) == 2


def test_a_process_that_differs_from_the_files_misleads_no_other(toy, tmp_path):
    kernel = toy()
    sys.modules["toy.airframe"].AREA = 0
    assert run(kernel) == (100, False)
    assert run(toy()) == (118, False)
    kernel = toy()
    (tmp_path / "toy/airframe.py").write_text(AIRFRAME.replace("**2", "**3"))
    assert [kernel(3), toy()(3)] == [118, 154]


@pytest.mark.parametrize(
    "spoil",
    [lambda _: b"", lambda whole: whole[:-300], lambda whole: whole[:300] + bytes(9) + whole[309:]],
    ids=["empty", "cut off", "overwritten"],
)
def test_a_damaged_file_is_made_again(toy, tmp_path, spoil):
    run(toy())
    for file in tmp_path.rglob("*.nbc"):
        file.write_bytes(spoil(file.read_bytes()))
    assert [run(toy()), run(toy())] == [(118, False), (118, True)]


def test_a_full_disk_costs_only_the_cache(toy, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert [run(toy()), run(toy())] == [(118, False)] * 2
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_kernel_compiles_where_nothing_can_be_cached():
    homeless = eval("lambda number: 2 * number")  # it has no file, so Numba finds no cache folder
    assert compiling.compiled(homeless)(4) == 8


def test_no_kernel_is_compiled_another_way():
    home = Path(compiling.__file__).parents[2]
    packages = ("uav_env", "baselines", "agents", "uav_bench")
    sources = [path for package in packages for path in (home / package).rglob("*.py")]
    found = [path.name for path in sources if re.search(rb"\bn?jit\b|_jitable", path.read_bytes())]
    assert found == ["compiling.py"]


FACTORY = """
import math
from uav_env.base.compiling import compiled

def applying(operation, factor):
    @compiled
    def kernel(x):
        return factor * operation(x)
    return kernel

power = lambda: [applying(math.sqrt, 2.0), applying(math.sqrt, 5.0), applying(math.fabs, 5.0)]
"""


def test_kernels_of_one_factory_keep_files_of_their_own(toy, tmp_path):
    (tmp_path / "toy/kernel.py").write_text(FACTORY)
    for is_cached in (False, True):
        kernels = toy()()
        assert [kernel(4.0) for kernel in kernels] == [4, 10, 20]
        assert [bool(kernel.stats.cache_hits) for kernel in kernels] == [is_cached] * 3
