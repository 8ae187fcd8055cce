"""Word classes as a `pyspark.ml` Estimator and Model."""

import tempfile
import uuid
from functools import partial
from typing import Any

from pyspark.ml import Estimator, Model
from pyspark.ml.param import Param, Params, TypeConverters
from pyspark.ml.param.shared import HasInputCol, HasOutputCol
from pyspark.ml.util import (
    DefaultParamsReadable,
    DefaultParamsReader,
    DefaultParamsWritable,
    DefaultParamsWriter,
    MLReadable,
    MLReader,
    MLWritable,
    MLWriter,
)
from pyspark.sql import DataFrame, SparkSession, functions

from wordclust_spark.api import WordClasses
from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.commands.frames import fit_column
from wordclust_spark.corpus.tokenizer import Tokenizer
from wordclust_spark.counts.settings import CountSettings
from wordclust_spark.engine.session import ship_package
from wordclust_spark.engine.spark import SparkEngine
from wordclust_spark.errors import UserError, suggest
from wordclust_spark.progress import PythonWarnings
from wordclust_spark.store.manifest import seal
from wordclust_spark.store.model_folder import MODEL, read_model, write_model

__all__ = ["WordClustering", "WordClusteringModel"]

UNKNOWN = -1


def _param(name: str, doc: str, converter: Any) -> Param:
    return Param(Params._dummy(), name, doc, converter)


def _engine(session: SparkSession) -> SparkEngine:
    ship_package(session.sparkContext)
    return SparkEngine(session.sparkContext, PythonWarnings())


def _holds_tokens(dataset: DataFrame, name: str) -> bool:
    types = dict(dataset.dtypes)
    if name not in types:
        raise UserError(f"The DataFrame has no column {name!r}. {suggest(name, types)}")
    if types[name] not in ("string", "array<string>"):
        raise UserError(f"The column {name!r} holds {types[name]}. Give string or array<string>.")
    return types[name] != "string"


class WordClustering(
    Estimator, HasInputCol, HasOutputCol, DefaultParamsReadable, DefaultParamsWritable
):
    """Fits word classes to a column of strings, or of token arrays, which are taken as written."""

    classes = _param("classes", "number of classes", TypeConverters.toInt)
    method = _param("method", "clustering method", TypeConverters.toString)
    minCount = _param("minCount", "rarer words get no class", TypeConverters.toInt)
    seed = _param("seed", "seed of all random choices", TypeConverters.toInt)
    settings = _param("settings", "a dict of any other settings of count and cluster", dict)
    workDir = _param("workDir", "a folder that all executors can reach", TypeConverters.toString)

    def __init__(
        self,
        *,
        inputCol: str = "text",
        outputCol: str = "classes",
        classes: int | None = None,
        method: str | None = None,
        minCount: int | None = None,
        seed: int | None = None,
        settings: dict[str, Any] | None = None,
        workDir: str | None = None,
    ) -> None:
        super().__init__()
        self._set(inputCol=inputCol, outputCol=outputCol, settings=settings or {})
        given = {"classes": classes, "method": method, "minCount": minCount, "seed": seed}
        self._set(**{n: v for n, v in (given | {"workDir": workDir}).items() if v is not None})

    def _fit(self, dataset: DataFrame) -> "WordClusteringModel":
        engine, column = _engine(dataset.sparkSession), self.getInputCol()
        values = {"tokenizer": "whitespace"} if _holds_tokens(dataset, column) else {}
        values |= self.getOrDefault(self.settings)
        names = {"classes": "classes", "method": "method", "minCount": "min_count", "seed": "seed"}
        values |= {name: self.getOrDefault(p) for p, name in names.items() if self.isDefined(p)}
        counting = CountSettings.among(values)
        clustering = ClusterSettings.of(
            {n: v for n, v in values.items() if n not in counting.names()}
        )
        scratch = engine.locate(self._work_dir(engine)) / f"wordclust-{uuid.uuid4().hex}"
        fitted = fit_column(engine, dataset.select(f"`{column}`"), (counting, clustering), scratch)
        model = WordClusteringModel(WordClasses(fitted))
        return model._set(inputCol=column, outputCol=self.getOutputCol())

    def _work_dir(self, engine: SparkEngine) -> str:
        if self.isDefined(self.workDir):
            return self.getOrDefault(self.workDir)
        if engine.shares_local_disk:
            return f"file://{tempfile.gettempdir()}"
        if folder := engine.context.getCheckpointDir():
            return folder
        raise UserError("On a cluster, set workDir to a folder that all executors can reach.")


class WordClusteringModel(Model, HasInputCol, HasOutputCol, MLReadable, MLWritable):
    """Adds an array<int> column: the class of each token, or -1 for one outside the vocabulary."""

    def __init__(self, word_classes: WordClasses) -> None:
        super().__init__()
        self.word_classes = word_classes

    def _transform(self, dataset: DataFrame) -> DataFrame:
        _holds_tokens(dataset, self.getInputCol())
        context, classes = _engine(dataset.sparkSession).context, self.word_classes
        label = partial(_labels, classes._model.tokenizer, context.broadcast(classes.as_dict()))
        labels = functions.udf(label, "array<int>", useArrow=False)
        return dataset.withColumn(self.getOutputCol(), labels(f"`{self.getInputCol()}`"))

    def write(self) -> MLWriter:
        return _ModelWriter(self)

    @classmethod
    def read(cls) -> MLReader:
        return _ModelReader()


def _labels(tokenizer: Tokenizer, classes: Any, value: str | list[str] | None) -> list[int] | None:
    if value is None:
        return None
    if isinstance(value, str):
        return [classes.value.get(word, UNKNOWN) for word in tokenizer.words_of(value)]
    return [
        classes.value.get(" ".join(tokenizer.words_of(token or "")), UNKNOWN) for token in value
    ]


class _ModelWriter(MLWriter):
    """Spark's metadata, and beside it an ordinary model folder."""

    def __init__(self, model: WordClusteringModel) -> None:
        super().__init__()
        self.model = model

    def saveImpl(self, path: str) -> None:
        DefaultParamsWriter.saveMetadata(self.model, path, self.sparkSession)
        folder = _engine(self.sparkSession).locate(path) / MODEL
        seal(folder, MODEL, write_model(folder, self.model.word_classes._model))


class _ModelReader(MLReader):
    def load(self, path: str) -> WordClusteringModel:
        stored = read_model(_engine(self.sparkSession).locate(path) / MODEL)
        model = WordClusteringModel(WordClasses(stored))
        metadata = DefaultParamsReader.loadMetadata(path, self.sparkSession)
        model._resetUid(metadata["uid"])
        DefaultParamsReader.getAndSetParams(model, metadata)
        return model
