"""What to count."""

from dataclasses import dataclass

from wordclust_spark.corpus.settings import TextSettings
from wordclust_spark.settings import option

MAX_DISTANCE = 100


@dataclass(frozen=True, kw_only=True)
class CountSettings(TextSettings):
    """How files become tokens, which pairs are counted, and where the vocabulary is cut off."""

    distances: tuple[int, ...] = option(
        (1,), "pair distances, as in 1-6,9", "LIST", least=1, most=MAX_DISTANCE
    )
    min_count: int = option(3, "words seen less often become the rare-word symbol", "N", least=1)
    max_vocab: int | None = option(None, "keep only the N most frequent words", "N", least=1)
