"""Text from a known class bigram model whose vocabulary follows Zipf's law."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from sklearn.metrics import adjusted_rand_score

from wordclust_spark.arrays import Array, find
from wordclust_spark.engine.base import in_threads

SENTENCE_TOKENS = 20
FILE_TOKENS = 2_000_000
SUCCESSORS = 30  # Each class prefers so many others ...
PREFERENCE = 1000  # ... by about this factor.


class PlantedModel:
    """The word of rank r is spelt w<r>, and its class is `classes[r]`."""

    def __init__(self, types: int, classes: int) -> None:
        random = np.random.default_rng(0)
        self.classes = random.permutation(types) % classes
        self.by_class = np.argsort(self.classes, kind="stable")
        zipf = 1 / np.arange(3, types + 3)
        masses = np.bincount(self.classes, zipf)
        is_preferred = random.random((classes, classes)) < SUCCESSORS / classes
        joint = np.where(is_preferred, 1.0 + PREFERENCE, 1.0)
        for _ in range(100):  # Scale both margins to the classes' masses, which keeps Zipf's law.
            joint *= masses / joint.sum(axis=0)
            joint *= (masses / joint.sum(axis=1))[:, None]
        # Class k's choices cover [k, k + 1), so one search serves all classes.
        self.transitions = np.cumsum(joint / masses[:, None])
        self.emissions = np.cumsum((zipf / masses[self.classes])[self.by_class])
        self.starts = masses / masses.sum()
        self.spellings = pa.array([f"w{rank}" for rank in range(types)])

    def write_file(self, path: Path, seed: int) -> None:
        random = np.random.default_rng(seed)
        count = FILE_TOKENS // SENTENCE_TOKENS
        labels = random.choice(len(self.starts), count, p=self.starts)
        words = np.empty((count, SENTENCE_TOKENS), np.int32)
        for position in range(SENTENCE_TOKENS):
            words[:, position] = self.by_class[_draw(self.emissions, labels + random.random(count))]
            labels = _draw(self.transitions, labels + random.random(count)) % len(self.starts)
        sentences = pa.ListArray.from_arrays(
            np.arange(count + 1, dtype=np.int32) * SENTENCE_TOKENS,
            self.spellings.take(words.ravel()),
        )
        path.write_text("\n".join(pc.binary_join(sentences, " ").to_pylist()) + "\n")

    def write(self, folder: Path, tokens: int) -> Path:
        """Write a corpus of so many tokens. Files that are already there are kept."""
        folder.mkdir(exist_ok=True)
        missing = [
            n for n in range(tokens // FILE_TOKENS) if not (folder / f"{n:03d}.txt").exists()
        ]
        in_threads(lambda number: self.write_file(folder / f"{number:03d}.txt", number), missing)
        return folder

    def recovery(self, model: Path) -> float:
        """The adjusted Rand index, by words, between a model's classes and the planted ones."""
        table = pq.read_table(model / "clusters.parquet")
        truth = self.classes[[int(word[1:]) for word in table["word"].to_pylist()]]
        return round(adjusted_rand_score(truth, table["class"].to_numpy()), 4)


def _draw(cumulative: Array, points: Array) -> Array:
    return find(cumulative, points)[0]
