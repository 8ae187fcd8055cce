"""How to cluster."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from wordclust_spark.cluster.registry import METHODS
from wordclust_spark.counts.settings import MAX_DISTANCE
from wordclust_spark.errors import UserError
from wordclust_spark.settings import Settings, flag, option

DISTANCE_CHOICES = ("distance", "interpolate", "triggers")
HARMLESS = ("effort", "restarts")  # A method that has no use for them only warns.


def methods_accepting(name: str) -> list[str]:
    return [method for method, entry in METHODS.items() if name in entry.options] or list(METHODS)


@dataclass(frozen=True, kw_only=True)
class ClusterSettings(Settings):
    method: str = option("exchange", "clustering method", choices=tuple(METHODS))
    classes: int | None = option(
        None, "number of classes (as in --init, else the vocabulary's square root)", "K", least=1
    )
    seed: int = option(0, "seed of all random choices", "N", least=0, most=2**32 - 1)
    distance: int | None = option(
        None, "use the pairs at distance D", "D", least=1, most=MAX_DISTANCE
    )
    interpolate: int | None = option(
        None, "use distances 1 to H, weighted by EM", "H", least=1, most=MAX_DISTANCE
    )
    triggers: int | None = option(
        None, "plsa: extend the bigram with triggers from D words", "D", least=2, most=MAX_DISTANCE
    )
    context: str | None = option(
        None,
        "which neighbours describe a word (the method's own)",
        choices=("right", "left", "both"),
    )
    effort: str = option(
        "default", "exchange, predictive: time against quality", choices=("fast", "default", "best")
    )
    restarts: int = option(1, "keep the best of N random starts", "N", least=1)
    blocks: int | None = option(None, "logical blocks of work (by data size)", "N", least=1)
    init: str | None = option(None, "exchange, predictive: start from these", "FILE_OR_MODEL")
    spelling: bool = option(
        False, "exchange: let a class prefer words that are spelt alike", stored_if_default=False
    )
    bits: bool = option(False, "build the hierarchy and give each word its bit string")
    reshuffle: int = option(0, "brown: rounds of moving single words afterwards", "N", least=0)
    criterion: str = option(
        "paper",
        "mahalanobis: the merged class's cost, or its increase",
        choices=("paper", "increase"),
    )
    robust: str = option(
        "none", "mahalanobis: what to M-estimate", choices=("none", "mean", "covariance")
    )
    exhaustive: bool = option(False, "mahalanobis: search all pairs, not a window")
    full_tree: bool = option(False, "mahalanobis: merge on to one class, and use that hierarchy")
    tolerance: float = option(1e-4, "plsa: relative change that ends EM", "X", least=0)
    max_iterations: int = option(1000, "plsa: most EM iterations", "N", least=1)

    def check(self) -> None:
        chosen = [flag(name) for name in DISTANCE_CHOICES if getattr(self, name)]
        if len(chosen) > 1:
            raise UserError(f"{' and '.join(chosen)} exclude each other. Give one of them.")
        for name in self._not_taken():
            if name not in HARMLESS:
                raise UserError(
                    f"{flag(name)} does not apply to --method {self.method}. "
                    f"Drop it, or use --method {' or '.join(methods_accepting(name))}."
                )
        method = METHODS[self.method]
        if self.context and self.context not in method.contexts:
            raise UserError(
                f"--method {self.method} takes only --context {' or '.join(method.contexts)}. "
                "Drop --context, or choose another method."
            )

    def _not_taken(self) -> list[str]:
        changed = [n for n in self.names() if getattr(self, n) != getattr(type(self), n)]
        return [name for name in changed if self.method not in methods_accepting(name)]

    def without_effect(self) -> list[str]:
        return [name for name in self._not_taken() if name in HARMLESS]

    @classmethod
    def layered(cls, config: Mapping[str, Any], flags: Mapping[str, Any]) -> Self:
        """A flag also sets aside what the config file says for another method or distance."""
        if any(name in flags for name in DISTANCE_CHOICES):
            config = {name: v for name, v in config.items() if name not in DISTANCE_CHOICES}
        if "method" in flags and (method := cls(method=flags["method"]).method):
            config = {name: v for name, v in config.items() if method in methods_accepting(name)}
        return super().layered(config, flags)

    @property
    def needed_distances(self) -> tuple[int, ...]:
        if self.triggers:
            return 1, 2  # A second distance makes counting keep the sample that triggers need.
        if self.interpolate:
            return tuple(range(1, self.interpolate + 1))
        return (self.distance or 1,)
