"""Word bits from Reuters: what they cost, and what they give a part-of-speech tagger."""

from typing import Any

from benchmarks.harness import Bench, Row, Tables, wordclust
from wordclust_spark.corpus.decoding import open_text
from wordclust_spark.engine.base import in_threads
from wordclust_spark.engine.local import LocalEngine
from wordclust_spark.evaluate.tagged import read_tagged
from wordclust_spark.evaluate.tagger import BitsOf, Tagger, model_bits, random_bits
from wordclust_spark.store.model import Model
from wordclust_spark.store.opening import open_model

TRAINING_TOKENS = 75_000


def run(bench: Bench) -> Tables:
    engine = LocalEngine()
    bench.wordclust("count", bench.train, "--out", "counts", "--tokenizer", "whitespace")
    cluster = ["cluster", "counts", "--out", "model", "--classes", 300]
    costs = [
        {"flags": flag} | bench.median(3, *wordclust(*cluster, flag)).row()
        for flag in ("--no-bits", "--bits")
    ]
    yield "Default clustering, without and with word bits", costs

    def model(share: float, *flags: Any) -> Model:
        lines = bench.train.read_text().splitlines(keepends=True)
        (bench.work / "text").write_text("".join(lines[: int(share * len(lines))]))
        bench.wordclust(
            "run",
            "text",
            "--out",
            "model",
            "--classes",
            300,
            "--tokenizer",
            "whitespace",
            "--no-report",
            *flags,
        )
        return open_model(engine, str(bench.work / "model"))

    default = model(1)
    sources: dict[str, tuple[Any, BitsOf]] = {
        "random": ("", random_bits(default, 0)),
        "none": ("", lambda word: ""),
    }
    for share in 0.03, 0.1, 0.3:
        smaller = model(share, "--method", "brown")
        sources[f"brown, {share:.0%} of the text"] = (
            smaller.manifest["corpus"]["tokens"],
            model_bits(smaller),
        )
    tokens = default.manifest["corpus"]["tokens"]
    for rounds in 0, 2, 5:
        sources[f"brown, {rounds} reshuffles"] = (
            tokens,
            model_bits(model(1, "--method", "brown", "--reshuffle", rounds)),
        )
    sources["exchange"] = tokens, model_bits(default)

    training, test = (
        read_tagged(
            open_text(
                engine.locate(str(bench.data / "conll2000" / name)), "file", None, engine.progress
            ),
            most,
        )
        for name, most in (("train.txt", TRAINING_TOKENS), ("test.txt", None))
    )

    def errors(name: str) -> Row:
        size, bits = sources[name]
        error = Tagger(training, bits, affixes=False, seed=0).error_rate(test)
        return {"bits": name, "tokens clustered": size, "error, %": round(100 * error, 2)}

    yield "Tagging errors", in_threads(errors, list(sources))
