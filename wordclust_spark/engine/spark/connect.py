"""What works on Spark Connect, whose client has DataFrames but no RDD, broadcast or JVM."""

import urllib.parse
from pathlib import Path
from typing import Any

from wordclust_spark.engine.spark.session import package_archive


def is_connect(session: object) -> bool:
    """Whether this is an object of Spark Connect's client, told without importing that."""
    return type(session).__module__.startswith("pyspark.sql.connect")


def ship_package(session: Any) -> None:
    """Send this package to the server, so that it runs the client's version."""
    if archive := package_archive():
        session.addArtifacts(str(archive), pyfile=True)


def download(session: Any, folder: str, copy: Path) -> None:
    """Copy the files of a folder that the server can read, without its subfolders."""
    files = session.read.format("binaryFile").load(folder).select("path", "content")
    for path, content in files.toLocalIterator():
        name = urllib.parse.unquote(path.rpartition("/")[2])
        (copy / name).write_bytes(content)
