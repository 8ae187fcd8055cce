"""What differs between two models."""

from typing import Any

import numpy as np

from wordclust_spark import arrow
from wordclust_spark.arrays import Array
from wordclust_spark.errors import UserError
from wordclust_spark.evaluate.indices import compare
from wordclust_spark.store.model import Model

SHOWN_WORDS = 10


def common_words(first: Model, second: Model) -> tuple[Array, Array]:
    """The positions of the common words in each model."""
    positions = arrow.positions_in(arrow.strings(second.words), arrow.strings(first.words))
    return positions[positions >= 0], np.flatnonzero(positions >= 0)


def compare_models(first: Model, second: Model) -> dict[str, Any]:
    in_first, in_second = common_words(first, second)
    if len(in_first) == 0:
        raise UserError(
            "The two models share no word. Check that both were tokenized and stemmed alike."
        )
    words = {"a": len(first.words), "b": len(second.words), "common": len(in_first)}
    sizes = {"a": first.class_count, "b": second.class_count}
    return {"words": words, "classes": sizes} | compare(
        first.classes[in_first], second.classes[in_second]
    )


def drift(old: Model, new: Model) -> dict[str, Any]:
    """`tokens_kept` is the share of the new corpus's classed tokens whose class id is as before."""
    in_old, in_new = common_words(old, new)
    same = old.classes[in_old] == new.classes[in_new]
    added, moved = np.setdiff1d(np.arange(len(new.words)), in_new), in_new[~same]
    indices = compare(old.classes[in_old], new.classes[in_new]) if len(same) else {}
    return {
        "new_words": len(added),
        "dropped_words": len(old.words) - len(in_old),
        "moved_words": len(moved),
        "tokens_kept": float(new.counts[in_new[same]].sum() / new.counts.sum()),
        "variation_of_information": indices.get("variation_of_information"),
        "normalized_variation": indices.get("normalized_variation", 1.0),
        "commonest_new": [new.shown(position) for position in added[:SHOWN_WORDS]],
        "commonest_moved": [new.shown(position) for position in moved[:SHOWN_WORDS]],
    }
