"""Parts of a result that several commands share."""

from collections.abc import Iterator
from dataclasses import dataclass

from wordclust_spark.commands.shared.result import optional
from wordclust_spark.commands.shared.wording import quantity, tallies
from wordclust_spark.evaluate.scores import TextSize
from wordclust_spark.store.model import ClassSizes


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What reading did to the input. Each field counts files or records by kind."""

    formats: dict[str, int] | None = optional()
    skipped: dict[str, int]
    replaced: dict[str, int]
    guessed_encodings: dict[str, int] | None = optional()

    def render(self) -> Iterator[str]:
        if self.formats:
            files = (f"{quantity(count, 'file')} as {name}" for name, count in self.formats.items())
            yield f"Read {', '.join(files)}."
        yield from render_skipped(self.skipped)
        if self.replaced:
            yield f"Replaced: {tallies(self.replaced)}."
        if self.guessed_encodings:
            yield f"Guessed encodings: {tallies(self.guessed_encodings)}."


def render_skipped(skipped: dict[str, int]) -> Iterator[str]:
    if skipped:
        yield f"Skipped: {tallies(skipped)}."


def describe_class_sizes(sizes: ClassSizes) -> str:
    if sizes["smallest"] == sizes["largest"]:
        return f"Each class has {quantity(sizes['largest'], 'word')}."
    return (
        f"Classes have {sizes['smallest']:,} to {sizes['largest']:,} words, "
        f"with a median of {sizes['median']:,}."
    )


def describe_text(text: TextSize) -> str:
    tokens = quantity(text["tokens"], "token")
    segments = quantity(text["segments"], "segment")
    return f"{tokens} in {segments}, {text['oov_rate']:.1%} out of vocabulary"
