"""Which language models to score."""

from dataclasses import dataclass

from wordclust_spark.corpus.settings import ReadSettings
from wordclust_spark.counts.settings import MAX_DISTANCE
from wordclust_spark.settings import option


@dataclass(frozen=True, kw_only=True)
class LmSettings(ReadSettings):
    """The settings of `wordclust lm`."""

    smoothing: str = option(
        "interpolated", "form of absolute discounting", choices=("interpolated", "backoff")
    )
    distance: int | None = option(
        None, "score this distance (all that were counted)", "D", least=1, most=MAX_DISTANCE
    )
    interpolate: int | None = option(
        None, "interpolate up to H distances (as many as counted)", "H", least=1, most=MAX_DISTANCE
    )
    triggers: int | None = option(
        None, "also score the bigram with triggers from D words", "D", least=2, most=MAX_DISTANCE
    )
    leave_one_out: bool = option(
        False, "the text is the counted corpus: score each segment without its own counts"
    )
