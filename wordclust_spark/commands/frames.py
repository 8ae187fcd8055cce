"""Counting and clustering the text in a DataFrame's column, for `pyspark.ml`."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from pyspark.sql import DataFrame

from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.commands.cluster import cluster_counts
from wordclust_spark.commands.count import describe_counts
from wordclust_spark.commands.run import with_needed_distances
from wordclust_spark.corpus.formats.fields import NO_TEXT
from wordclust_spark.corpus.formats.records import as_text
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.reading import BlockMaker, Corpus
from wordclust_spark.corpus.segments import END, Part, segmented
from wordclust_spark.corpus.tokenizer import make_tokenizer
from wordclust_spark.counts.counting import count_blocks
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.settings import CountSettings
from wordclust_spark.engine.spark.blocks import SparkBlocks
from wordclust_spark.engine.spark.engine import SparkEngine
from wordclust_spark.files.location import Location
from wordclust_spark.store.drafts import Workspace
from wordclust_spark.store.model import Model
from wordclust_spark.store.model_folder import MODEL
from wordclust_spark.store.opening import open_model


def fit_column(
    engine: SparkEngine,
    column: DataFrame,
    settings: tuple[CountSettings, ClusterSettings],
    scratch: Location,
) -> Model:
    """Each row of the one column, a string or an array of tokens, is a document."""
    counting, clustering = with_needed_distances(*settings), settings[1]
    corpus, notes = Corpus([], counting, make_tokenizer(engine, counting)), Notes()
    blocks = SparkBlocks.of_partitions(column.rdd, engine.progress, partial(_read_rows, corpus))
    draft = Workspace(scratch / MODEL, scratch / MODEL)
    try:
        facts = count_blocks(engine, blocks, corpus.tokenizer, counting, scratch / "counts", notes)
        counts = Counts(scratch / "counts", describe_counts(engine, corpus, counting, facts, notes))
        start = open_model(engine, clustering.init) if clustering.init else None
        return cluster_counts(engine, counts, clustering, draft, start)
    finally:
        scratch.remove()


def _read_rows(corpus: Corpus, index: int, rows: Iterable[Any]) -> Iterator[Any]:
    maker = BlockMaker(index, corpus.tokenizer, corpus.settings.segment == "sentence")

    def documents() -> Iterator[Part]:
        for (value,) in rows:
            text = as_text(
                [token for token in value if token] if isinstance(value, list) else value
            )
            maker.notes.skipped[NO_TEXT] += text is None
            yield from (text or "", END)

    for text in segmented(documents(), corpus.settings.segment or "document", "The column"):
        yield from maker.add(text, "the column")
    yield from maker.finish()
