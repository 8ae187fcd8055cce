"""The first run after an install, a rebuild, and input in awkward shapes."""

import gzip
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import OWN_FOLDER, ROOT, Bench, Row, Tables, of_each_version, wordclust


def first_run(bench: Bench) -> list[Row]:
    """Install the last commit from its git URL into a new environment, and run on Reuters."""
    with tempfile.TemporaryDirectory() as folder:
        bench.measure(sys.executable, "-m", "venv", folder)
        install = bench.measure(f"{folder}/bin/pip", "install", f"git+{ROOT.as_uri()}")
        words = [f"{folder}/bin/wordclust", "run", bench.train, "--out", "model", "--overwrite"]
        words += ["--classes", 300]
        first, *later = (
            bench.measure(*words, WORDCLUST_CACHE=f"{folder}/cache").seconds for _ in range(4)
        )
        compiled = len(list(Path(folder, "cache").glob("*/*/*")))
    seconds = {"install": install.seconds, "first": first, "later": statistics.median(later)}
    return [
        {f"{name}, s": round(value, 1) for name, value in seconds.items()}
        | {"kernels compiled": compiled}
    ]


def rebuild(bench: Bench) -> list[Row]:
    """Twenty of Reuters's 22 files, and then all, against all at once."""
    files = sorted((bench.data / "reuters21578").glob("*.sgm"))
    common = [
        "rebuild",
        "--config",
        ROOT / "conf" / "rebuild.toml",
        "--inventory",
        "inventory",
        "--inputs",
    ]
    rows = []
    for name, before in ("cold build", []), ("rebuild", files[:20]):
        seconds = []
        for _ in range(3):
            shutil.rmtree(bench.work / "inventory", ignore_errors=True)
            if before:
                bench.wordclust(*common, ",".join(map(str, before)))
            seconds.append(bench.measure(*wordclust(*common, ",".join(map(str, files)))).seconds)
        shown = bench.wordclust("inventory", "show", "inventory")
        quality = {"tokens": shown["quality"]["tokens"], "AMI": round(shown["quality"]["ami"], 4)}
        kept = (
            {"tokens that keep their id": round(shown["drift"]["tokens_kept"], 3)} if before else {}
        )
        rows.append(
            {"build": name, "seconds": round(statistics.median(seconds), 1)} | quality | kept
        )
    return rows


def shapes(bench: Bench) -> list[Row]:
    lines = bench.train.read_text().splitlines()
    with (
        open(bench.work / "line", "w") as line_file,
        gzip.open(bench.work / "large.gz", "wt", 1) as packed,
    ):
        for copy in range(85):
            line_file.write(" ".join(lines) + " ")
            packed.write("\n".join(lines) + "\n" if copy < 20 else "")
    rows = []
    for name, path in (("1 GB on one line", "line"), ("250 MB as one gzip file", "large.gz")):
        cost = bench.measure(*wordclust("count", path, "--out", "counts"))
        corpus, pairs = (bench.manifest("counts")[part] for part in ("corpus", "pairs"))
        lost = corpus["tokens"] + corpus["segments"] - pairs["1"]["total"]
        rows.append({"input": name, "tokens": corpus["tokens"], "pairs lost": lost} | cost.row())
    (bench.work / "line").unlink()
    return rows


def beside_baselines(bench: Bench, runs: int, *words: str) -> list[Row]:
    costs = bench.in_turn(runs, of_each_version(*words))
    return [{"version": version} | cost.row() for version, cost in costs.items()]


def many_files(bench: Bench) -> list[Row]:
    tiny = bench.work / "tiny"
    tiny.mkdir(exist_ok=True)
    for number, line in enumerate(bench.train.read_text().splitlines()[:50_000]):
        (tiny / f"{number}.txt").write_text(line)
    return beside_baselines(bench, 9, "count", "tiny", "--out", OWN_FOLDER)


def comparison(bench: Bench) -> list[Row]:
    for name in "ab":
        labels = np.random.default_rng(ord(name)).integers(1000, size=1_000_000)
        (bench.work / name).write_text(
            "".join(f"w{n}\t{label}\n" for n, label in enumerate(labels))
        )
    return beside_baselines(bench, 3, "compare", "a", "b")


def run(bench: Bench) -> Tables:
    yield "The first `wordclust run`", first_run(bench)
    yield "A rebuild after 10% more text", rebuild(bench)
    yield "Counting awkward shapes", shapes(bench)
    yield "Counting 50,000 files", many_files(bench)
    yield "Comparing two class files of a million words", comparison(bench)
