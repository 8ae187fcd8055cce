"""Opening whatever a user gives as a model."""

from wordclust_spark.corpus.decoding import open_text
from wordclust_spark.engine.base import Engine
from wordclust_spark.store.class_files import read_class_file
from wordclust_spark.store.drafts import readable
from wordclust_spark.store.model import Model
from wordclust_spark.store.model_folder import read_model


def open_model(engine: Engine, path: str, encoding: str | None = None) -> Model:
    """A model folder, or the class file of any tool."""
    location = readable(engine.locate(path))
    if location.exists() and not location.is_folder():
        return read_class_file(open_text(location, "class file", encoding, engine.progress))
    return read_model(location)
