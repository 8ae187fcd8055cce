"""The Python API. Keyword settings are the flags of the commands, with underscores."""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.commands import cluster as cluster_command
from wordclust_spark.commands import count as count_command
from wordclust_spark.counts.settings import CountSettings
from wordclust_spark.engine.base import Engine
from wordclust_spark.engine.choice import EngineSettings, start_engine
from wordclust_spark.errors import UserError
from wordclust_spark.evaluate.neighbours import nearest, position_of
from wordclust_spark.progress import PythonWarnings
from wordclust_spark.store.model import Model
from wordclust_spark.store.opening import open_model

__all__ = ["UserError", "WordClasses", "cluster", "count", "load"]

Path = str | os.PathLike[str]


class WordClasses:
    """A loaded model. Words are looked up as the model's own tokenizer and stemmer read them."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def __len__(self) -> int:
        return len(self._model.words)

    def __contains__(self, word: str) -> bool:
        return self._model.find(word) is not None

    @property
    def class_count(self) -> int:
        return self._model.class_count

    def class_of(self, word: str) -> int | None:
        """None for a word outside the vocabulary."""
        position = self._model.find(word)
        return None if position is None else int(self._model.classes[position])

    def bits_of(self, word: str) -> str | None:
        """None for a word outside the vocabulary, or a model without a hierarchy."""
        position, bits = self._model.find(word), self._model.bits
        return None if position is None or bits is None else bits[position]

    def members(self, number: int) -> list[str]:
        """The words of a class as surface forms, the most frequent first."""
        return [self._model.shown(position) for position in self._model.members[number]]

    def similar(self, word: str, top: int = 10) -> list[str]:
        found = nearest(self._model, position_of(self._model, word), top)
        return [self._model.shown(position) for position in found.positions]

    def cut(self, classes: int) -> "WordClasses":
        """The same words in fewer classes, from the stored hierarchy."""
        return WordClasses(self._model.cut(classes))

    def as_dict(self) -> dict[str, int]:
        """The class of each word of the vocabulary, which holds stems if the model is stemmed."""
        return dict(zip(self._model.words, self._model.classes.tolist(), strict=True))


@contextmanager
def _engine(
    settings: dict[str, Any], inputs: Sequence[str], others: Sequence[str]
) -> Iterator[Engine]:
    """Takes `engine` and `master` out of the settings."""
    chosen = {name: settings.pop(name) for name in EngineSettings.names() if name in settings}
    with closing(
        start_engine(EngineSettings(**chosen), inputs, others, PythonWarnings())
    ) as engine:
        yield engine


def count(
    inputs: Path | Sequence[Path], out: Path, *, overwrite: bool = False, **settings: Any
) -> str:
    """Count a corpus into the folder `out`, and return that folder for `cluster`."""
    paths = [os.fspath(p) for p in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    with _engine(settings, paths, [target := os.fspath(out)]) as engine:
        count_command.count(engine, paths, target, CountSettings.of(settings), overwrite)
    return target


def cluster(counts: Path, out: Path, *, overwrite: bool = False, **settings: Any) -> WordClasses:
    """Cluster stored counts into the folder `out`."""
    with _engine(settings, [source := os.fspath(counts)], [target := os.fspath(out)]) as engine:
        cluster_command.cluster(engine, source, target, ClusterSettings.of(settings), overwrite)
        return WordClasses(open_model(engine, target))


def load(model: Path, *, encoding: str | None = None) -> WordClasses:
    """A model folder, an inventory's current version, or the class file of another tool."""
    with _engine({}, [], [path := os.fspath(model)]) as engine:
        return WordClasses(open_model(engine, path, encoding))
