"""The quality gate that a rebuilt version must pass to be published."""

from dataclasses import dataclass
from typing import Any

from wordclust_spark.settings import Settings, flag, option


@dataclass(frozen=True, kw_only=True)
class GateSettings(Settings):
    min_ami: float = option(0.0, "least mutual information, in bits", "X", least=0)
    max_ami_drop: float = option(0.1, "largest relative fall in mutual information", "X", least=0)
    max_perplexity_rise: float = option(0.1, "largest relative rise on the test text", "X")
    min_tokens_kept: float = option(
        0.8, "least share of tokens that keep their class id", "X", least=0
    )
    max_variation: float = option(1.0, "largest normalized variation of information", "X", least=0)
    max_corpus_shrink: float = option(0.5, "largest relative fall in tokens", "X", least=0)


def failures(
    gate: GateSettings, now: dict[str, float], before: dict[str, float], drift: dict[str, Any]
) -> list[str]:
    """`now` and `before` are two versions' quality figures. A first build has no `before`."""

    def rise(name: str) -> float | None:
        return now[name] / before[name] - 1 if before.get(name) and name in now else None

    def fall(name: str) -> float | None:
        return None if (risen := rise(name)) is None else -risen

    measured = {
        "min_ami": now["ami"],
        "max_ami_drop": fall("ami"),
        "max_perplexity_rise": rise("held_out_perplexity"),
        "min_tokens_kept": drift.get("tokens_kept"),
        "max_variation": drift.get("normalized_variation"),
        "max_corpus_shrink": fall("tokens"),
    }
    return [
        f"{flag(name)} is {limit}, and the new version has {value:.4f}."
        for name, value in measured.items()
        if value is not None
        for limit in [getattr(gate, name)]
        if (value < limit if name.startswith("min") else value > limit)
    ]
