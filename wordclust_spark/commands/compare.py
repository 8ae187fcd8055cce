"""`wordclust compare`."""

from typing import Any

from wordclust_spark.commands.settings import ModelSettings
from wordclust_spark.engine.base import Engine
from wordclust_spark.evaluate.drift import compare_models
from wordclust_spark.store.opening import open_model


def compare(engine: Engine, first: str, second: str, settings: ModelSettings) -> dict[str, Any]:
    a, b = (
        open_model(engine, path, settings.encoding).cut(settings.classes)
        for path in (first, second)
    )
    return compare_models(a, b)
