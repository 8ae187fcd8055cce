"""`wordclust export`."""

from typing import Any

from wordclust_spark.commands.output import output_stream
from wordclust_spark.commands.settings import ExportSettings
from wordclust_spark.engine.base import Engine
from wordclust_spark.store.exports import WRITERS, entries_of
from wordclust_spark.store.opening import open_model


def export(
    engine: Engine, model: str, out: str | None, settings: ExportSettings, overwrite: bool = False
) -> dict[str, Any] | None:
    """Without `out` the export goes to standard output, and there is no summary."""
    opened = open_model(engine, model, settings.encoding).cut(settings.classes)
    suffix = (out or "").rpartition(".")[2].lower()
    format = settings.format or (suffix if suffix in WRITERS else "tsv")
    entries = entries_of(opened, settings.surface_forms, settings.level == "word")
    content = "".join(WRITERS[format](opened, entries)).encode()
    with output_stream(engine, out, overwrite, [model]) as stream:
        stream.write(content)
    summary = {"format": format, "words": len(entries), "classes": opened.class_count}
    return summary | {"written": out} if out else None
