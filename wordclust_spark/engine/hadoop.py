"""Locations on any Hadoop file system, through Hadoop's own client.

The driver uses Spark's JVM. A Python task cannot reach its executor's JVM, so a worker that
meets a Hadoop path starts one small JVM of its own, with Spark's jars and the driver's Hadoop
configuration, and keeps it.
"""

import base64
import functools
import io
import os
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, BinaryIO, TypeVar, cast

from py4j.protocol import Py4JJavaError

from wordclust_spark.engine.location import Entry, Location, this_process

TRANSFER_BYTES = 1 << 22
HEARTBEAT_SECONDS = 30
LEASE_SECONDS = 10 * HEARTBEAT_SECONDS

Configuration = tuple[tuple[str, str], ...]
Method = TypeVar("Method", bound=Callable[..., Any])
_JAVA_ERRORS = {"FileNotFound": FileNotFoundError, "AccessControl": PermissionError}


def _with_python_errors(method: Method) -> Method:
    @functools.wraps(method)
    def translated(*arguments: Any) -> Any:
        try:
            return method(*arguments)
        except Py4JJavaError as error:
            message = error.java_exception.toString()
            kind = next((kind for name, kind in _JAVA_ERRORS.items() if name in message), OSError)
            raise kind(message) from None

    return cast(Method, translated)


@functools.cache
def _jvm() -> Any:
    from py4j import java_gateway
    from pyspark import SparkContext, SparkFiles
    from pyspark.find_spark_home import _find_spark_home

    if SparkContext._jvm is not None:
        return SparkContext._jvm
    inherited = [os.environ.get(name, "") for name in ("CLASSPATH", "SPARK_DIST_CLASSPATH")]
    folders = [os.getcwd(), SparkFiles.getRootDirectory(), f"{_find_spark_home()}/jars"]
    java_home = os.environ.get("JAVA_HOME")
    jars = folders[-1]
    port, token = java_gateway.launch_gateway(
        jarpath=next(f"{jars}/{name}" for name in os.listdir(jars) if name.startswith("py4j")),
        classpath=os.pathsep.join([*filter(None, inherited), *(f"{f}/*" for f in folders)]),
        javaopts=["-Xmx256m", "-XX:+UseSerialGC"],
        java_path=f"{java_home}/bin/java" if java_home else "java",
        die_on_exit=True,
        enable_auth=True,
    )
    parameters = java_gateway.GatewayParameters(port=port, auth_token=token)
    return java_gateway.JavaGateway(gateway_parameters=parameters).jvm


@functools.cache
def _java(name: str) -> Any:
    return getattr(_jvm(), name)


@functools.cache
def _configuration(properties: Configuration) -> Any:
    configuration = _java("org.apache.hadoop.conf.Configuration")()
    for name, value in properties:
        configuration.set(name, value)
    return configuration


@_with_python_errors
def hadoop_location(path: str, properties: Configuration) -> "HadoopLocation":
    given = HadoopLocation(path, properties)
    return replace(given, path=given.system.makeQualified(given.java_path).toString())


@dataclass(frozen=True)
class HadoopLocation(Location):
    properties: Configuration = field(repr=False, compare=False)

    @property
    def java_path(self) -> Any:
        return _java("org.apache.hadoop.fs.Path")(self.path)

    @property
    def system(self) -> Any:
        return self.java_path.getFileSystem(_configuration(self.properties))

    def _entry_of(self, status: Any) -> Entry:
        location = replace(self, path=status.getPath().toString())
        modified = status.getModificationTime() * 1_000_000
        return Entry(location, status.isDirectory(), status.getLen(), modified)

    @_with_python_errors
    def entry(self) -> Entry | None:
        system, path = self.system, self.java_path
        if not system.exists(path):
            return None
        return self._entry_of(system.getFileStatus(path))._replace(location=self)

    @_with_python_errors
    def children(self) -> list[Entry]:
        entries = map(self._entry_of, self.system.listStatus(self.java_path))
        return sorted(entries, key=lambda entry: entry.location.path)

    @_with_python_errors
    def matches(self) -> list[Entry]:
        return [self._entry_of(status) for status in self.system.globStatus(self.java_path) or ()]

    @_with_python_errors
    def open(self) -> BinaryIO:
        system, path = self.system, self.java_path
        reader = _Reader(system.open(path), system.getFileStatus(path).getLen())
        return io.BufferedReader(reader, 1 << 18)

    @_with_python_errors
    def open_for_writing(self) -> BinaryIO:
        return io.BufferedWriter(_Writer(self.system.create(self.java_path)), TRANSFER_BYTES)

    @_with_python_errors
    def make_folder(self) -> None:
        if not self.exists():
            self.system.mkdirs(self.java_path)

    @_with_python_errors
    def move_to(self, target: Location) -> None:
        destination = replace(self, path=target.path).java_path
        if target.exists():
            self._rename_over(destination)
        elif not self.system.rename(self.java_path, destination):
            raise OSError(f"Could not rename {self} to {target}")

    def _rename_over(self, destination: Any) -> None:
        """FileSystem cannot replace a file in one step; FileContext can."""
        rename = _java("org.apache.hadoop.fs.Options$Rename")
        overwrite = rename.valueOf("OVERWRITE")
        options = _java("java.lang.reflect.Array").newInstance(overwrite.getClass(), 1)
        options[0] = overwrite
        context = _java("org.apache.hadoop.fs.FileContext").getFileContext(
            destination.toUri(), _configuration(self.properties)
        )
        context.rename(self.java_path, destination, options)

    @_with_python_errors
    def remove(self) -> None:
        if self.exists():
            self.system.delete(self.java_path, True)

    @contextmanager
    def lock(self) -> Iterator[None]:
        """A lease: its holder renews it, and a silent or dead holder loses it."""
        if entry := self.entry():
            holder = self.read_bytes().decode()
            if time.time() - entry.modified / 1e9 < LEASE_SECONDS and not _has_died(holder):
                raise self.refusal(holder)
            self.remove()
        try:
            claim = self.system.create(self.java_path, False)
        except Py4JJavaError as error:
            if self.exists():
                raise self.refusal("just started") from None
            raise OSError(error.java_exception.toString()) from None
        with _Writer(claim) as stream:
            stream.write(this_process().encode())
        released = threading.Event()
        heartbeat = threading.Thread(target=self._renew_until, args=(released,), daemon=True)
        heartbeat.start()
        try:
            yield
        finally:
            released.set()
            heartbeat.join()
            self.remove()

    def _renew_until(self, released: threading.Event) -> None:
        while not released.wait(HEARTBEAT_SECONDS):
            self.write_bytes(this_process().encode())


def _has_died(holder: str) -> bool:
    """Whether the holder is known to be gone, which only its own machine can tell."""
    match = re.fullmatch(r"process (\d+) on (.*)", holder)
    if not match or match[2] != os.uname().nodename:
        return False
    try:
        os.kill(int(match[1]), 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


class _Reader(io.RawIOBase):
    def __init__(self, stream: Any, size: int) -> None:
        self.stream, self.size, self.position = stream, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self.position = offset + (0, self.position, self.size)[whence]
        return self.position

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(TRANSFER_BYTES), b""))

    @_with_python_errors
    def readinto(self, buffer: Any) -> int:
        wanted = min(len(buffer), self.size - self.position, TRANSFER_BYTES)
        if wanted <= 0:
            return 0
        # Py4J converts a byte array one byte at a time, but a string at once.
        text = _java("java.io.ByteArrayOutputStream")()
        encoder = _java("java.util.Base64").getEncoder().wrap(text)
        self.stream.seek(self.position)
        _java("org.apache.commons.io.IOUtils").copyLarge(self.stream, encoder, 0, wanted)
        _java("org.apache.hadoop.io.IOUtils").closeStream(encoder)
        content = base64.b64decode(text.toString("ISO-8859-1"))
        buffer[: len(content)] = content
        self.position += len(content)
        return len(content)

    def close(self) -> None:
        if not self.closed:
            self.stream.close()
        super().close()


class _Writer(io.RawIOBase):
    def __init__(self, stream: Any) -> None:
        self.stream = stream

    def writable(self) -> bool:
        return True

    @_with_python_errors
    def write(self, content: Any) -> int:
        part = bytes(content[:TRANSFER_BYTES])
        self.stream.write(part)
        return len(part)

    @_with_python_errors
    def close(self) -> None:
        if not self.closed:
            super().close()
            self.stream.close()
