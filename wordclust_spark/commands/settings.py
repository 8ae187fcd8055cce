"""Settings of the commands that combine stages."""

from dataclasses import dataclass

from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.settings import Settings, option


@dataclass(frozen=True, kw_only=True)
class RunClusterSettings(ClusterSettings):
    bits: bool = option(True, "build the hierarchy and give each word its bit string")


@dataclass(frozen=True, kw_only=True)
class RunSettings(Settings):
    report: bool = option(True, "write report.html")
