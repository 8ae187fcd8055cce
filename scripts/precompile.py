"""Compile every kernel into the cache, by running each method on a tiny corpus.

The code is for the best level of x86-64 that this processor has, or else for itself. With
--into-package it is for every level that it has, and is copied into the package, as a build does.
"""

import os
import random
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numba

from wordclust_spark import machine_code
from wordclust_spark.cli.entry import execute
from wordclust_spark.cluster.registry import METHODS
from wordclust_spark.counts import vocabulary

MOST_PROCESSES = 4
# A head this small leaves the tiny corpus a tail, whose kernels take other types.
WITH_TAIL = {"WORDCLUST_HEAD_ENTRIES": "100"}
TRIALS: list[tuple[list[str], dict[str, str]]] = [
    (["run", "--classes", "3", "--spelling"], WITH_TAIL),
    (["run", "--method", "predictive"], WITH_TAIL),
    *((["run", "--method", method], {}) for method in METHODS),
    (["sentences"], {}),
    (["documents", "--clusters", "2"], {}),
]


def tiny_corpus() -> str:
    """Text with three classes, each large enough for its word bits to need halving."""
    draw = random.Random(0)
    classes = [[f"{letter}{number}" for number in range(80)] for letter in "abc"]
    return "\n".join(" ".join(map(draw.choice, classes * 3)) for _ in range(300))


def try_out(trial: tuple[list[str], dict[str, str]]) -> int:
    """Run a command with these variables set, and return its exit status."""
    words, environment = trial
    os.environ.update(dict.fromkeys(WITH_TAIL, "") | environment)
    vocabulary.FORMS_PER_GROUP = 100  # Only a large corpus would otherwise have several groups.
    with tempfile.TemporaryDirectory() as folder:
        text = Path(folder, "text.txt")
        text.write_text(tiny_corpus())
        return execute([*words, str(text), "-o", f"{folder}/out", "--quiet", "--engine", "local"])


def compile_for(level: machine_code.Level | None) -> int:
    if level:
        os.environ.update(NUMBA_CPU_NAME=level.model, NUMBA_CPU_FEATURES=level.tuning)
        numba.core.config.reload_config()
    with ProcessPoolExecutor(min(MOST_PROCESSES, os.cpu_count() or 1)) as processes:
        return max(processes.map(try_out, TRIALS))


def main() -> int:
    levels = machine_code.runnable_levels()
    if "--into-package" not in sys.argv:
        return compile_for(levels[0] if levels else None)
    status = max(map(compile_for, levels)) if levels else compile_for(None)
    package = Path(machine_code.__file__).parent
    for path, file in machine_code.all_stored().items():
        if not levels or file.parent.name in (level.name for level in levels):
            (package / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, package / path)
    return status


if __name__ == "__main__":
    sys.exit(main())
