"""The commands: their arguments, their settings, and which function does their work.

Each action imports its work only when it runs, so that no command pays for another's libraries.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.commands.settings import RunClusterSettings, RunSettings
from wordclust_spark.counts.settings import CountSettings
from wordclust_spark.settings import Settings

if TYPE_CHECKING:
    from wordclust_spark.cli.call import Call

Summary = dict[str, Any] | None


class Command(NamedTuple):
    help: str
    usage: str
    arguments: dict[str, dict[str, Any]]  # For argparse.
    sections: dict[str, type[Settings]]  # By their name in a config file.
    action: Callable[[Call], Summary]


def _run(call: Call) -> Summary:
    from wordclust_spark.commands.run import run

    given, counting = call.arguments, call.settings(CountSettings)
    settings = counting, call.settings(RunClusterSettings), call.settings(RunSettings)
    engine = call.engine(given.inputs, [given.out, counting.stopwords, settings[1].init])
    return run(engine, given.inputs, given.out, settings, given.overwrite)


def _count(call: Call) -> Summary:
    from wordclust_spark.commands.count import count

    given, settings = call.arguments, call.settings(CountSettings)
    engine = call.engine(given.inputs, [given.out, settings.stopwords])
    return count(engine, given.inputs, given.out, settings, given.overwrite)


def _cluster(call: Call) -> Summary:
    from wordclust_spark.commands.cluster import cluster

    given, settings = call.arguments, call.settings(ClusterSettings)
    engine = call.engine([given.counts], [given.out, settings.init])
    return cluster(engine, given.counts, given.out, settings, given.overwrite)


INPUTS = {"inputs": {"nargs": "+", "metavar": "INPUT", "help": "files, folders, globs, or -"}}
COUNTS = {"counts": {"metavar": "COUNTS", "help": "the output of count or run"}}
OUT = {"--out": {"required": True, "metavar": "DIR", "help": "the folder to write"}}

COMMANDS = {
    "run": Command(
        "count, cluster and report",
        "INPUT... --out DIR",
        INPUTS | OUT,
        {"count": CountSettings, "cluster": RunClusterSettings, "run": RunSettings},
        _run,
    ),
    "count": Command(
        "count words and distance-d pairs",
        "INPUT... --out COUNTS",
        INPUTS | OUT,
        {"count": CountSettings},
        _count,
    ),
    "cluster": Command(
        "turn counts into word classes",
        "COUNTS --out MODEL",
        COUNTS | OUT,
        {"cluster": ClusterSettings},
        _cluster,
    ),
}
