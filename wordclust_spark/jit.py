"""The `kernel` decorator: Numba without the GIL, cached outside the installed package.

Numba's own cache sits beside the source and follows one file's time stamp. Ours is keyed by the
content of all kernel files, so it serves a read-only install and a package shipped as a zip, and
a kernel is rebuilt when one that it calls has changed.
"""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums let loops use vector instructions. Infinities keep their meaning.
VECTOR_MATH = {"reassoc", "contract", "arcp", "nsz"}

# In a kernel this widens any integer, so that a step is compiled for one type only.
as_int = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache its machine code on disk.

    Its file's name must end in `kernels.py`, so that an edit of the file renews the cache.
    """
    compiled: Any = _compile(function)
    if cache_folder() is None or numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return compiled
    previous_locators = numba.config.CACHE_LOCATOR_CLASSES  # type: ignore[attr-defined]
    our_locator = f"{__name__}.{ContentLocator.__name__}"
    numba.config.CACHE_LOCATOR_CLASSES = our_locator  # type: ignore[attr-defined]
    try:
        compiled._cache = QuickCache(function)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = previous_locators  # type: ignore[attr-defined]
    return compiled


def step(function: Function) -> Function:
    """Compile a function that only other kernels call, and inline it into them."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    # Callers allocate all arrays. Without Numba's runtime no time goes to counting references.
    options.update(_nrt=False, no_cfunc_wrapper=True)
    compiler = numba.njit(nogil=True, error_model="numpy", fastmath=VECTOR_MATH, **options)
    return cast(Function, compiler(function))


@functools.cache
def cache_folder() -> Path | None:
    """The first usable folder for compiled kernels, or None to compile in every process."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    preferred = Path(os.environ.get("WORDCLUST_CACHE") or os.path.join(home, "wordclust-spark"))
    fallback = Path(tempfile.gettempdir(), f"wordclust-spark-{os.getuid()}")
    for folder in (preferred, fallback):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        # The cache holds machine code, so a stranger's folder in /tmp is no place for it.
        if folder == preferred or folder.stat().st_uid == os.getuid():
            return folder / _source_digest()
    return None


def _source_digest() -> str:
    """A hash of Numba's version and of all kernel files, which names the cache's subfolder."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in _kernel_sources(resources.files(__package__)):
        digest.update(source)
    return digest.hexdigest()[:16]


def _kernel_sources(folder: Traversable) -> Iterator[bytes]:
    """The content of this file and of every kernel file below the folder, in a fixed order."""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(("kernels.py", "jit.py")):
            yield entry.read_bytes()
        elif entry.is_dir() and entry.name != "__pycache__":
            yield from _kernel_sources(entry)


class QuickCache(caching.FunctionCache):
    """Loads a kernel without first importing Numba's whole library, and SciPy with it.

    Only compiling needs those, and they would take a sixth of a short run's time and memory.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class ContentLocator(caching._CacheLocator):
    """Tells Numba to keep a kernel in `cache_folder`, whose name is the freshness stamp."""

    def __init__(self, function: Callable[..., Any], source: str) -> None:
        self.module = function.__module__
        self._py_file = source

    def get_cache_path(self) -> str:
        return f"{cache_folder()}/{self.module}"

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "ContentLocator":
        return cls(py_func, py_file)
