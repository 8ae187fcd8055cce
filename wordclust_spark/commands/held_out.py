"""Text other than the counted corpus, read with the tokenizer of the counts or the model."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from wordclust_spark.corpus.discovery import find_sources
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.reading import Corpus
from wordclust_spark.corpus.settings import ReadSettings
from wordclust_spark.corpus.tokenizer import Tokenizer
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.engine.base import Engine
from wordclust_spark.files.location import LocalLocation


@contextmanager
def other_text(
    engine: Engine, paths: Sequence[str], tokenizer: Tokenizer, settings: ReadSettings, notes: Notes
) -> Iterator[Corpus]:
    """Pipes work where tasks can read this machine's temporary folder."""
    with tempfile.TemporaryDirectory(prefix="wordclust-") as folder:
        scratch = LocalLocation(folder) if engine.shares_local_disk else None
        yield Corpus(find_sources(engine, paths, scratch, notes, settings), settings, tokenizer)
    for warning in notes.warnings():
        engine.progress.warn(warning)


@contextmanager
def held_out_corpus(
    engine: Engine, paths: Sequence[str], counts: Counts, settings: ReadSettings, notes: Notes
) -> Iterator[Corpus]:
    """Segmented as the counted corpus was, unless the settings say otherwise."""
    settings = replace(settings, segment=settings.segment or counts.manifest["settings"]["segment"])
    with other_text(engine, paths, counts.tokenizer, settings, notes) as corpus:
        yield corpus
