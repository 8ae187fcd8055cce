"""What surrounds each Spark job: a description, progress, limits, and readable errors."""

import functools
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from py4j.protocol import Py4JError, Py4JJavaError
from pyspark import SparkContext
from pyspark.errors import PySparkException

from wordclust_spark.engine.spark.session import driver_heap
from wordclust_spark.errors import LostBlocksError, RefusedError, UserError
from wordclust_spark.progress import Progress

LARGEST_OBJECT = (1 << 31) - (1 << 20)  # PySpark frames each object with a 32-bit length.
COPIES_IN_THE_JVM = 4  # Of a block on its way: received, framed, serialized and sent on.
WATCH_SECONDS = 2
MORE_HEAP = "Give spark-submit a larger --driver-memory"
_FILE_ERROR = re.compile(
    r"(?:org\.apache\.hadoop|java\.n?io|java\.net)[\w.$]*Exception: [^\n]*(?=\n|$)"
)


def name_of(function: Callable[..., Any]) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__).strip("_<>").replace("_", " ")


@contextmanager
def spark_job(context: SparkContext, progress: Progress, step: str) -> Iterator[None]:
    """Name the jobs of the block after the running stage, in Spark's web page and event log."""
    description = ": ".join(["wordclust", *progress.running, step])
    properties = ("spark.job.description", "callSite.short")
    before = [context.getLocalProperty(name) for name in properties]
    for name in properties:
        context.setLocalProperty(name, description)
    finished = threading.Event()
    threading.Thread(target=_watch, args=(context, progress, finished), daemon=True).start()
    try:
        yield
    except (Py4JJavaError, PySparkException) as error:
        if explained := _explanation(str(error), description):
            raise explained from error
        raise
    finally:
        finished.set()
        if context._jsc is not None:
            for name, value in zip(properties, before, strict=True):
                context._jsc.setLocalProperty(name, value)


def _watch(context: SparkContext, progress: Progress, finished: threading.Event) -> None:
    """Pass on how many tasks of the running Spark stages are done."""
    while not finished.wait(WATCH_SECONDS):
        with suppress(Py4JError, AttributeError):  # Spark may be stopping.
            tracker = context.statusTracker()
            stages = list(filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds())))
            if stages:
                done = sum(stage.numCompletedTasks for stage in stages)
                progress.show_blocks(done, sum(stage.numTasks for stage in stages))


def _explanation(trace: str, job: str) -> Exception | None:
    """A short error for the failures that a user can mend."""
    if "Checkpoint block rdd_" in trace:
        return LostBlocksError(f"Executors were lost in '{job}'. Run it again, and it resumes.")
    if "spark.driver.maxResultSize" in trace:
        return RefusedError(
            f"The results of '{job}' are larger than spark.driver.maxResultSize. "
            f"{MORE_HEAP}, and raise that property if you have set it."
        )
    if "java.lang.OutOfMemoryError" in trace:
        return RefusedError(
            f"A JVM ran out of memory in '{job}'. {MORE_HEAP}, or on a cluster --executor-memory."
        )
    if "Traceback" not in trace and (cause := _FILE_ERROR.search(trace)):
        return OSError(f"'{job}' failed on the executors: {cause[0]}")
    return None


def check_room(context: SparkContext, total: float, largest: float, work: str, cure: str) -> None:
    """Blocks pass through the driver's JVM, whatever memory Python has."""
    if largest > LARGEST_OBJECT:
        raise UserError(
            f"{work} moves {largest / 2**30:,.1f} GB in one piece, and PySpark allows 2 GB. {cure}"
        )
    check_heap(max(2 * total, COPIES_IN_THE_JVM * largest), work, cure)
    settings = context._jsc.sc().conf()
    if 0 < settings.getSizeAsBytes("spark.driver.maxResultSize", "1g") < total:
        raise UserError(
            f"{work} moves {total / 2**30:,.1f} GB to the driver. "
            f"Raise spark.driver.maxResultSize. Or else: {cure}"
        )


def check_heap(needed: float, work: str, cure: str) -> None:
    if needed > (heap := driver_heap()):
        raise UserError(
            f"{work} needs about {needed / 2**30:,.1f} GB in the driver's JVM, which has "
            f"{heap / 2**30:,.1f} GB. {MORE_HEAP}. Or else: {cure}"
        )
