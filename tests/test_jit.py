"""Stored machine code is used where it fits, and never where it does not."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numba
import pytest

from wordclust_spark import jit, machine_code
from wordclust_spark.progress import Progress

LIST_UNUSED_KERNELS = """
from importlib import import_module
from pathlib import Path
from scripts.precompile import TRIALS, try_out
from wordclust_spark.jit import StoredKernel

assert not any(map(try_out, TRIALS))
for file in Path("wordclust_spark").rglob("*kernels.py"):
    for value in vars(import_module(".".join(file.with_suffix("").parts))).values():
        if isinstance(getattr(value, "_cache", None), StoredKernel) and not value.signatures:
            print(value._cache.name)
"""


def doubled(number):
    return 2 * number


def was_loaded():
    """Run a kernel as a new process would, and say whether its code came from a file."""
    compiled = jit.kernel(doubled)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(machine_code, "cache_folder", lambda: tmp_path / "cache" / "build")
    return tmp_path / "cache" / "build"


def test_a_kernel_is_compiled_once_and_says_so(cache):
    jit._announce_compiling.cache_clear()
    progress, notes = Progress(), []
    progress.note = notes.append
    with progress.stage("work"):
        assert [was_loaded(), was_loaded()] == [False, True]
    assert notes == [jit.COMPILING]


@pytest.mark.parametrize(
    "damage",
    [lambda code: b"", lambda code: code[:-9], lambda code: code[:500] + b"?!" + code[502:]],
    ids=["empty", "cut", "changed"],
)
def test_a_damaged_file_is_rebuilt(cache, damage):
    was_loaded()
    (file,) = cache.glob("*/*")
    file.write_bytes(damage(file.read_bytes()))
    assert [was_loaded(), was_loaded()] == [False, True]


@pytest.mark.parametrize(
    ("model", "has_features", "loaded"),
    [("other", True, False), ("x86-64-v3", False, False), ("x86-64-v3", True, True)],
)
def test_code_for_another_processor_needs_its_features(
    cache, monkeypatch, model, has_features, loaded
):
    was_loaded()
    (own,) = cache.iterdir()
    own.rename(cache / machine_code.processor_name(model, ""))
    levels = machine_code.LEVELS if has_features else []
    monkeypatch.setattr(machine_code, "runnable_levels", lambda: levels)
    assert was_loaded() == loaded


@pytest.mark.parametrize(
    ("lacking", "levels"),
    [(None, "43"), ("avx512vl", "3"), ("avx2", ""), ("fma", ""), ("bmi2", ""), ("movbe", "")],
)
def test_a_level_needs_every_feature(monkeypatch, lacking, levels):
    features = dict.fromkeys(machine_code.LEVELS[0].needs.split(), True) | {lacking: False}
    monkeypatch.setattr(machine_code.binding, "get_host_cpu_features", lambda: features)
    found = machine_code.runnable_levels.__wrapped__()
    assert [level.model for level in found] == [f"x86-64-v{digit}" for digit in levels]


def test_another_numba_has_another_folder(monkeypatch):
    own = machine_code._build()
    monkeypatch.setattr(numba, "__version__", "9.9.9")
    assert machine_code._build.__wrapped__() != own


def test_what_the_driver_has_is_loaded_from_a_zip(cache, tmp_path, monkeypatch):
    was_loaded()
    with zipfile.ZipFile(tmp_path / "package.zip", "w") as archive:
        for path, file in machine_code.all_stored().items():
            archive.write(file, path)
    shutil.rmtree(cache)
    packaged = zipfile.Path(tmp_path / "package.zip", "compiled/build/")
    monkeypatch.setattr(machine_code, "packaged_folder", lambda: packaged)
    assert was_loaded() and not cache.exists()


@pytest.mark.parametrize(
    "part", ["compiler.CompileResult._rebuild", "compiler.CompileResult._reduce", "serialize.dumps"]
)
def test_a_numba_without_its_private_parts_only_costs_time(cache, monkeypatch, part):
    monkeypatch.setattr(f"numba.core.{part}", None)
    assert [was_loaded(), was_loaded()] == [False, False]


def test_options_that_numba_lacks_are_left_out(cache, monkeypatch):
    monkeypatch.delattr("numba.core.cpu.CPUTargetOptions")
    assert "_nrt" not in jit.kernel(doubled).targetoptions


def test_the_trials_of_a_build_reach_every_kernel():
    words = [sys.executable, "-c", LIST_UNUSED_KERNELS]
    unused = subprocess.check_output(words, cwd=Path(__file__).parents[1], text=True)
    called_by_kernels_only = {"cluster.exchange.kernels.verify_moves"}
    assert set(unused.split()) - called_by_kernels_only == set()
