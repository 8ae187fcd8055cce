"""The first run after an install, a rebuild, and input in awkward shapes."""

import gzip
import shutil
import statistics
import tempfile

import numpy as np

from benchmarks.harness import ROOT, Bench, Row, Tables, wordclust


def first_run(bench: Bench) -> list[Row]:
    words = wordclust("run", bench.test, "--out", "model")
    with tempfile.TemporaryDirectory() as empty:
        cold, warm = (bench.measure(*words, WORDCLUST_CACHE=empty).seconds for _ in range(2))
    return [
        {
            "empty cache, s": round(cold, 1),
            "cached, s": round(warm, 1),
            "compiling, s": round(cold - warm, 1),
        }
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
    tiny = bench.work / "tiny"
    tiny.mkdir(exist_ok=True)
    for number, line in enumerate(lines[:50_000]):
        (tiny / f"{number}.txt").write_text(line)
    with (
        open(bench.work / "line", "w") as line_file,
        gzip.open(bench.work / "large.gz", "wt", 1) as packed,
    ):
        for copy in range(85):
            line_file.write(" ".join(lines) + " ")
            packed.write("\n".join(lines) + "\n" if copy < 20 else "")
    rows = []
    for name, path in (
        ("1 GB on one line", "line"),
        ("250 MB as one gzip file", "large.gz"),
        ("50,000 files", "tiny"),
    ):
        cost = bench.measure(*wordclust("count", path, "--out", "counts"))
        corpus, pairs = (bench.manifest("counts")[part] for part in ("corpus", "pairs"))
        lost = corpus["tokens"] + corpus["segments"] - pairs["1"]["total"]
        rows.append({"input": name, "tokens": corpus["tokens"], "pairs lost": lost} | cost.row())
    (bench.work / "line").unlink()
    return rows


def comparison(bench: Bench) -> list[Row]:
    for name in "ab":
        labels = np.random.default_rng(ord(name)).integers(1000, size=1_000_000)
        (bench.work / name).write_text(
            "".join(f"w{n}\t{label}\n" for n, label in enumerate(labels))
        )
    return [bench.measure(*wordclust("compare", "a", "b")).row()]


def run(bench: Bench) -> Tables:
    yield "The first `wordclust run`", first_run(bench)
    yield "A rebuild after 10% more text", rebuild(bench)
    yield "Counting awkward shapes", shapes(bench)
    yield "Comparing two class files of a million words", comparison(bench)
