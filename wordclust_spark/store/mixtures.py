"""The files of a folder of sentence clusters."""

from typing import NamedTuple

import numpy as np

from wordclust_spark import arrow
from wordclust_spark.cluster.sentences.items import Itemizer
from wordclust_spark.cluster.sentences.mixture import Mixture, contexts_of
from wordclust_spark.corpus.tokenizer import Tokenizer
from wordclust_spark.files.location import Location
from wordclust_spark.files.tables import read_table, write_table
from wordclust_spark.store.manifest import Manifest, read_manifest
from wordclust_spark.store.targets import readable

MIXTURE = "mixture"
ITEMS = "items.parquet"
WORD_CLASSES = "word_classes.parquet"
PHRASE_CLASSES = "phrase_classes.parquet"


class SentenceModel(NamedTuple):
    mixture: Mixture
    itemizer: Itemizer
    tokenizer: Tokenizer


def write_mixture(folder: Location, model: SentenceModel) -> Manifest:
    mixture, itemizer, tokenizer = model
    rows, clusters = np.nonzero(mixture.counts)
    cells = {"cluster": clusters.astype(np.int32), "count": mixture.counts[rows, clusters]}
    write_table(folder / ITEMS, arrow.table({"item": arrow.take(mixture.items, rows)} | cells))
    _write_classes(folder / WORD_CLASSES, "word", itemizer.word_classes)
    _write_classes(folder / PHRASE_CLASSES, "phrase", itemizer.phrase_classes)
    items = {"kind": itemizer.kind, "order": itemizer.order}
    return {"items": items, "sizes": mixture.sizes.tolist(), "tokenizer": tokenizer.as_json()}


def read_mixture(folder: Location) -> SentenceModel:
    folder = readable(folder)
    manifest = read_manifest(folder, MIXTURE, "wordclust sentences")
    table, sizes = read_table(folder / ITEMS), np.array(manifest["sizes"])
    items, rows = arrow.intern(table["item"])
    counts = np.zeros((len(items), len(sizes)), np.int64)
    counts[rows, arrow.to_numpy(table["cluster"])] = arrow.to_numpy(table["count"])
    words, phrases = (
        _read_classes(folder / name) if name in manifest["files"] else {}
        for name in (WORD_CLASSES, PHRASE_CLASSES)
    )
    mixture = Mixture(items, *contexts_of(items), counts, sizes)
    itemizer = Itemizer(**manifest["items"], word_classes=words, phrase_classes=phrases)
    return SentenceModel(mixture, itemizer, Tokenizer.from_json(manifest["tokenizer"]))


def _write_classes(file: Location, column: str, classes: dict[str, int]) -> None:
    if classes:
        labels = np.array([*classes.values()], np.int32)
        write_table(file, arrow.table({column: arrow.strings(list(classes)), "class": labels}))


def _read_classes(file: Location) -> dict[str, int]:
    return dict(zip(*read_table(file).to_pydict().values(), strict=True))
