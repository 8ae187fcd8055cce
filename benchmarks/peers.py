"""Us beside every other tool that is installed, all scored by the same scorer."""

import importlib.util
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from benchmarks.corpora import first_of_gutenberg, state_union
from benchmarks.harness import PEERS_JOB, ROOT, Bench, Row, Tables, submit, wordclust
from wordclust_spark.engine.base import thread_count

CLASSES = (100, 300, 1000)
RIVALS = ROOT / "benchmarks" / "rivals"


class Tool(NamedTuple):
    name: str
    command: list[Any]
    output: str  # In the working folder.
    runs: int = 1
    growth: float = 1  # Its time grows at least as this power of the number of classes.


def tools(text: Path, classes: int) -> Iterator[Tool]:
    """Our methods, and every other tool that is installed."""
    ours = [text, "--out", "ours", "--classes", classes, *PEERS_JOB]
    threads = thread_count()
    for effort, runs in ("fast", 5), ("default", 3), ("best", 3 if classes == 300 else 1):
        yield Tool(
            f"wordclust {effort}",
            wordclust("run", *ours, "--effort", effort),
            "ours/clusters.tsv",
            runs,
            0,
        )
    yield Tool(
        "wordclust brown", wordclust("run", *ours, "--method", "brown"), "ours/clusters.tsv", 1, 0
    )
    yield Tool("wordclust on Spark", submit("run", *ours), "ours/clusters.tsv", 1, 0)
    yield Tool(
        "Word2Vec, KMeans", submit(RIVALS / "word2vec_kmeans.py", text, classes, "w2v"), "w2v", 1, 0
    )
    if shutil.which("clustercat"):
        words = [
            "clustercat",
            "--in",
            text,
            "--classes",
            classes,
            "--threads",
            threads,
            "--min-count",
            3,
        ]
        yield Tool("ClusterCat", words, "stdout")
    if shutil.which("wcluster"):
        words = ["wcluster", "--text", text, "--c", classes, "--min-occur", 3, "--threads", threads]
        yield Tool("wcluster", [*words, "--output_dir", "wcluster"], "wcluster/paths", growth=1.5)
    if shutil.which("mkcls"):
        yield Tool(
            "mkcls", ["mkcls", f"-c{classes}", "-n1", "-m3", f"-p{text}", "-Vmkcls", "opt"], "mkcls"
        )
    if shutil.which("marlin_cluster"):
        yield Tool("Marlin", [sys.executable, RIVALS / "marlin.py", text, classes], "stdout")
    for name, tool, module in (
        ("scikit-learn NMF", "nmf", "sklearn"),
        ("enstop", "enstop", "enstop"),
    ):
        if importlib.util.find_spec(module):
            yield Tool(
                name, [sys.executable, RIVALS / "factorizers.py", tool, text, classes], "stdout"
            )


def run(bench: Bench) -> Tables:
    bench.measure(sys.executable, ROOT / "scripts" / "precompile.py")
    results: dict[tuple[str, int], list[Row]] = {}
    corpora = {"Reuters": (bench.train, bench.test), "State of the Union": state_union(bench)}
    if bench.gutenberg:
        corpora["Gutenberg, 20 million"] = first_of_gutenberg(bench, bench.gutenberg)
    for corpus, (train, test) in corpora.items():
        earlier: dict[str, tuple[int, float]] = {}
        for classes in CLASSES:
            rows = results[corpus, classes] = []
            for tool in tools(train, classes):
                before, seconds = earlier.get(tool.name, (classes, 0))
                if seconds * (classes / before) ** tool.growth > bench.limit:
                    rows.append({"tool": tool.name, "seconds": "not run"})
                    continue
                try:
                    cost = bench.median(tool.runs, *tool.command, limit=bench.limit)
                    rows.append(
                        {"tool": tool.name}
                        | bench.score(bench.work / tool.output, train, test)
                        | cost.row()
                    )
                    earlier[tool.name] = classes, cost.seconds
                except TimeoutError:
                    rows.append({"tool": tool.name, "seconds": f"over {bench.limit:.0f}"})
                    earlier[tool.name] = classes, bench.limit
            yield f"{corpus}, {classes:,} classes", rows
            plot(results, bench.work / "quality-against-time.png")


def plot(results: dict[tuple[str, int], list[Row]], file: Path) -> None:
    corpora = len({corpus for corpus, _ in results})
    figure = Figure(figsize=(12, 1 + 3 * corpora), layout="constrained")
    panels = figure.subplots(corpora, len(CLASSES), sharex=True).flat
    for panel, ((corpus, classes), rows) in zip(panels, results.items(), strict=False):
        for number, row in enumerate(rows):
            if "AMI" in row:
                marker = "o" if row["tool"].startswith("wordclust") else "^"
                panel.plot(
                    row["seconds"], row["AMI"], marker, color=f"C{number}", label=row["tool"], ms=8
                )
        panel.set(
            xscale="log",
            xlabel="seconds",
            ylabel="AMI, bits",
            title=f"{corpus}, {classes:,} classes",
        )
        panel.xaxis.set_major_formatter("{x:g}")
        panel.grid(alpha=0.3)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=6,
        frameon=False,
    )
    figure.savefig(file, dpi=90)
