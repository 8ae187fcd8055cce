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
    """A function's name as plain words, for job descriptions and messages."""
    while isinstance(function, functools.partial):
        function = function.func
    name = getattr(function, "__name__", type(function).__name__)
    return name.strip("_<>").replace("_", " ")


@contextmanager
def spark_job(context: SparkContext, progress: Progress, step: str) -> Iterator[None]:
    """Label the Spark jobs run in the `with` block, show their progress, and explain failures.

    The label names the running stage and the `step`, in Spark's web page and event log.
    """
    description = ": ".join(["wordclust", *progress.running, step])
    properties = ("spark.job.description", "callSite.short")
    previous_values = [context.getLocalProperty(name) for name in properties]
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
            for name, value in zip(properties, previous_values, strict=True):
                context._jsc.setLocalProperty(name, value)


def _watch(context: SparkContext, progress: Progress, finished: threading.Event) -> None:
    """Pass on how many tasks of the running Spark stages are done."""
    while not finished.wait(WATCH_SECONDS):
        with suppress(Py4JError, AttributeError):  # Spark may be stopping.
            tracker = context.statusTracker()
            infos = [tracker.getStageInfo(stage_id) for stage_id in tracker.getActiveStageIds()]
            stages = [info for info in infos if info is not None]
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
    cause = _FILE_ERROR.search(trace)
    if cause and "Traceback" not in trace:
        return OSError(f"'{job}' failed on the executors: {cause[0]}")
    return None


def check_room(context: SparkContext, total: float, largest: float, work: str, cure: str) -> None:
    """Raise UserError unless `total` bytes, in blocks up to `largest`, can reach the driver.

    Blocks pass through the driver's JVM, whatever memory Python has.
    """
    if largest > LARGEST_OBJECT:
        raise UserError(
            f"{work} moves {largest / 2**30:,.1f} GB in one piece, and PySpark allows 2 GB. {cure}"
        )
    check_heap(max(2 * total, COPIES_IN_THE_JVM * largest), work, cure)
    result_limit = context._jsc.sc().conf().getSizeAsBytes("spark.driver.maxResultSize", "1g")
    if 0 < result_limit < total:  # Zero stands for no limit.
        raise UserError(
            f"{work} moves {total / 2**30:,.1f} GB to the driver. "
            f"Raise spark.driver.maxResultSize. Or else: {cure}"
        )


def check_heap(needed: float, work: str, cure: str) -> None:
    """Raise UserError if `work` needs more bytes than the driver's JVM may use."""
    heap = driver_heap()
    if needed > heap:
        raise UserError(
            f"{work} needs about {needed / 2**30:,.1f} GB in the driver's JVM, which has "
            f"{heap / 2**30:,.1f} GB. {MORE_HEAP}. Or else: {cure}"
        )
