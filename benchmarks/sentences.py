"""Carter's two tables on ATIS, each figure the mean of ten orders of presentation."""

from statistics import mean
from typing import Any

from benchmarks.harness import Bench, Row, Tables, wordclust
from wordclust_spark.cluster.sentences.settings import RescoreSettings, SentenceSettings
from wordclust_spark.commands.rescore import rescore
from wordclust_spark.commands.sentences import sentences
from wordclust_spark.engine.local import LocalEngine

CLUSTERS, ORDERS = (1, 2, 3, 4, 5, 6, 10, 20, 40, 100), 10


def fitted(bench: Bench, train: str, test: str, clusters: int, **options: Any) -> list[Row]:
    """For each order: the held-out perplexity and, for n-grams, the accuracy of rescoring."""
    engine, out, found = LocalEngine(), str(bench.work / "model"), []
    paths = [str(bench.data / "atis" / train)], out, [str(bench.data / "atis" / test)]
    for seed in range(ORDERS if clusters > 1 else 1):
        as_in_paper = SentenceSettings(clusters=clusters, seed=seed, refine=False, **options)
        summary = sentences(engine, paths, as_in_paper, True)
        if "items" not in options:
            summary |= rescore(engine, (out, paths[2][0], None), RescoreSettings())["accuracy"][
                "contested"
            ]
        found.append(summary)
    return found


def language_purity(bench: Bench, seed: int, refine: bool) -> float:
    """The paragraphs of the French and the German declaration, in two unigram clusters.

    Headings are left out: "Artikel" occurs with no other word, so nothing ties it to a language.
    """
    french, german = (
        [line for line in file.read_text("latin-1").splitlines() if len(line.split()) > 2]
        for file in sorted((bench.data / "udhr").glob("*-Latin1.txt"))
    )
    text, out = bench.work / "languages.txt", bench.work / "languages"
    text.write_text("\n".join(french + german), "utf-8")
    settings = SentenceSettings(clusters=2, order=1, seed=seed, refine=refine)
    sentences(LocalEngine(), ([str(text)], str(out), []), settings, True)
    lines = (out / "sentences.tsv").read_text("utf-8").splitlines()
    agreeing = mean(line.startswith("0") == (at < len(french)) for at, line in enumerate(lines))
    return round(max(agreeing, 1 - agreeing), 3)


def run(bench: Bench) -> Tables:
    purities = [
        {"refine": refine} | {f"seed {n}": language_purity(bench, n, refine) for n in range(ORDERS)}
        for refine in (False, True)
    ]
    yield "Purity of two languages", purities
    words = [bench.data / "atis" / "train_atis.json", "--text-field", "output", "--out", "model"]
    yield (
        "Twenty bigram clusters",
        [bench.median(3, *wordclust("sentences", *words, "--clusters", 20)).row()],
    )
    rows = []
    for clusters in CLUSTERS:
        row: Row = {"clusters": clusters}
        for order in 1, 2, 3:
            runs = fitted(
                bench,
                "train_atis.json",
                "test_atis.json",
                clusters,
                order=order,
                text_field="output",
            )
            correct, perplexity = (
                mean(run[name] for run in runs) for name in ("chosen", "held_out_perplexity")
            )
            row[f"{order}-gram, % correct (perplexity)"] = f"{100 * correct:.1f} ({perplexity:.1f})"
        for order in 1, 2:
            parsed = fitted(
                bench,
                "en_atis-ud-train.conllu",
                "en_atis-ud-test.conllu",
                clusters,
                order=order,
                items="rules",
            )
            row[f"{order}-rule perplexity"] = round(
                mean(run["held_out_perplexity"] for run in parsed), 1
            )
        rows.append(row)
    yield "Rescoring and held-out perplexity", rows
    yield (
        "Baselines",
        [{name: round(runs[0][name], 3) for name in ("lists", "first_choice", "chance")}],
    )
