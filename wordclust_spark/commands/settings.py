"""Settings of the commands that combine stages or use a stored model."""

from dataclasses import dataclass

from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.corpus.settings import EncodingSettings, ReadSettings
from wordclust_spark.settings import Settings, option


@dataclass(frozen=True, kw_only=True)
class RunClusterSettings(ClusterSettings):
    bits: bool = option(True, "build the hierarchy and give each word its bit string")


@dataclass(frozen=True, kw_only=True)
class RunSettings(Settings):
    report: bool = option(True, "write report.html")


@dataclass(frozen=True, kw_only=True)
class ModelSettings(EncodingSettings):
    classes: int | None = option(None, "cut the model's hierarchy to K classes", "K", least=1)


@dataclass(frozen=True, kw_only=True)
class ExportSettings(ModelSettings):
    format: str | None = option(
        None,
        "the format to write (by the name of --out, else tsv)",
        choices=("tsv", "mkcls", "clustercat", "paths", "srilm", "json", "csv"),
    )
    level: str = option("class", "whose bits to write", choices=("class", "word"))
    surface_forms: bool = option(False, "write each stem's surface forms in its place")


@dataclass(frozen=True, kw_only=True)
class SimilarSettings(ModelSettings):
    top: int = option(15, "how many words to show", "N", least=1)


@dataclass(frozen=True, kw_only=True)
class ApplySettings(ModelSettings, ReadSettings):
    prefix: int | None = option(None, "write N bits of each word's path; 0 for all", "N", least=0)
    unknown: str = option("<unk>", "what to write for a word without a class", "TEXT")
