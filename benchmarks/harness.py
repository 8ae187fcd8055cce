"""Running whole processes, and taking their time and peak memory."""

import contextlib
import json
import os
import resource
import signal
import statistics
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import psutil

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
ENVIRONMENT = os.environ | {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1"}
ENVIRONMENT["PATH"] = f"{BIN}{os.pathsep}{ENVIRONMENT['PATH']}"
PEERS_JOB = ("--tokenizer", "whitespace", "--min-count", 3, "--no-bits", "--no-report")

OWN_FOLDER = "{version}"  # In a word of `of_each_version`, it becomes the version's name.

Row = dict[str, Any]
Tables = Iterator[tuple[str, list[Row]]]


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # The peak of the resident memory of the process and all its children.
    driver_megabytes: float  # The peak of the Python process that runs a job under spark-submit.
    largest_megabytes: float  # The peak of any one process.
    cpu_seconds: float  # Spark's Python workers, which nobody waits for, count as last seen.

    def row(self) -> Row:
        return {"seconds": round(self.seconds, 1), "peak MB": round(self.megabytes)}


class Bench(NamedTuple):
    data: Path
    work: Path
    limit: float
    gutenberg: Path | None = None  # The folder of its parts.
    corpora: Sequence[str] = ("reuters",)
    classes: Sequence[int] = (300,)
    tools: Sequence[str] = ()  # If empty, all that are installed.

    @property
    def train(self) -> Path:
        return self.data / "reuters-tokenized" / "train.txt"

    @property
    def test(self) -> Path:
        return self.data / "reuters-tokenized" / "test.txt"

    @property
    def output(self) -> Path:
        """The standard output of the last process."""
        return self.work / "stdout"

    def require_gutenberg(self) -> Path:
        if self.gutenberg is None:
            raise SystemExit("This suite needs the large corpus. Name its folder with --gutenberg.")
        return self.gutenberg

    def measure(self, *words: Any, limit: float | None = None, **environment: str) -> Cost:
        """Raises TimeoutError past the limit."""
        command = [str(word) for word in words]
        peak = driver = largest = 0
        spent: dict[int, float] = {}
        cpu_before = _cpu_of_children()
        with open(self.output, "w") as out, open(self.work / "stderr", "w") as err:
            started = time.perf_counter()
            process = psutil.Popen(
                command,
                stdout=out,
                stderr=err,
                cwd=self.work,
                env=ENVIRONMENT | environment,
                start_new_session=True,
            )
            while True:
                with contextlib.suppress(psutil.TimeoutExpired):
                    status = process.wait(0.05 if time.perf_counter() - started < 10 else 0.25)
                    break
                sizes = list(_resident(process, spent))
                peak = max(peak, sum(size for size, _ in sizes))
                largest = max([largest, *(size for size, _ in sizes)])
                driver = max([driver, *(size for size, is_job in sizes if is_job)])
                if limit and time.perf_counter() - started > limit:
                    os.killpg(process.pid, signal.SIGKILL)
                    raise TimeoutError
            seconds = time.perf_counter() - started
        if status:
            log = self.output.read_text()[-2000:] + (self.work / "stderr").read_text()[-2000:]
            raise RuntimeError(f"{' '.join(command)} failed:\n{log}")
        cpu = max(_cpu_of_children() - cpu_before, sum(spent.values()))
        return Cost(seconds, peak / 2**20, driver / 2**20, largest / 2**20, cpu)

    def median(self, runs: int, *words: Any) -> Cost:
        return self.in_turn(runs, {"only": words})["only"]

    def in_turn(self, runs: int, commands: Mapping[str, Sequence[Any]]) -> dict[str, Cost]:
        """Each command's median cost. They take turns, so that a slow spell meets them all."""
        turns = [[self.measure(*words) for words in commands.values()] for _ in range(runs)]
        return {
            name: Cost(*map(statistics.median, zip(*costs, strict=True)))
            for name, costs in zip(commands, zip(*turns, strict=True), strict=True)
        }

    def wordclust(self, *words: Any) -> Row:
        """The summary of an in-process command."""
        self.measure(*wordclust(*words), "--json")
        return json.loads(self.output.read_text())

    def manifest(self, folder: str) -> Row:
        return json.loads((self.work / folder / "manifest.json").read_text())


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _resident(root: psutil.Process, spent: dict[int, float]) -> Iterator[tuple[int, bool]]:
    """The bytes of each living process in the tree, and whether it is the Python of a job.

    Writes their CPU seconds into `spent`, by process id.
    """
    with contextlib.suppress(psutil.Error):
        for process in root, *root.children(recursive=True):
            with contextlib.suppress(psutil.Error):
                spent[process.pid] = sum(process.cpu_times()[:2])
                yield process.memory_info().rss, "/jobs/" in " ".join(process.cmdline()[:2])


def versions() -> dict[str, str]:
    """The checkouts to measure, by name: this one, and those that WORDCLUST_BASELINE lists."""
    baselines = filter(None, os.environ.get("WORDCLUST_BASELINE", "").split(os.pathsep))
    return {"this": str(ROOT)} | {Path(checkout).name: checkout for checkout in baselines}


def wordclust(*words: Any) -> list[Any]:
    return [
        sys.executable,
        "-m",
        "wordclust_spark",
        *words,
        "--engine",
        "local",
        "--overwrite",
        "--quiet",
    ]


def of_each_version(*words: Any) -> dict[str, list[Any]]:
    """An in-process command, by the name of each of the `versions`."""
    return {
        name: ["env", f"PYTHONPATH={checkout}"]
        + [str(word).replace(OWN_FOLDER, name) for word in wordclust(*words)]
        for name, checkout in versions().items()
    }


def submit(
    job: str | Path,
    *words: Any,
    options: Sequence[str] = (),
    heap: str = "4g",
    master: str = "local[*]",
) -> list[Any]:
    """One of our jobs by name, or any script, on this machine."""
    script = [job] if isinstance(job, Path) else [ROOT / "jobs" / f"{job}.py", "--overwrite"]
    quiet = ["--conf", "spark.ui.enabled=false", "--conf", "spark.log.level=WARN"]
    return [
        "spark-submit",
        "--master",
        master,
        "--driver-memory",
        heap,
        *quiet,
        *options,
        *script,
        *words,
    ]


def markdown(rows: list[Row]) -> str:
    def cell(value: Any) -> str:
        return f"{value:,}" if isinstance(value, int | float) else str(value)

    names = list(dict.fromkeys(name for row in rows for name in row))
    lines = [
        names,
        ["---"] * len(names),
        *([cell(row.get(name, "")) for name in names] for row in rows),
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
