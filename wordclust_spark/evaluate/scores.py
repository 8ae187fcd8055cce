"""A model's scores on counts and on held-out text."""

from typing import Any

import numpy as np

from wordclust_spark import arrow
from wordclust_spark.arrays import Array
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.reading import Corpus
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.engine.base import Engine
from wordclust_spark.lm.class_model import ClassModel
from wordclust_spark.lm.perplexity import Suite, perplexities, read_test_text
from wordclust_spark.store.model import Model


def class_sizes(model: Model) -> dict[str, float]:
    sizes = np.bincount(model.classes)
    spread = {
        "smallest": int(sizes.min()),
        "median": int(np.median(sizes)),
        "largest": int(sizes.max()),
    }
    return spread | {"singletons": int(np.count_nonzero(sizes == 1))}


def held_out_scores(
    engine: Engine, counts: Counts, classes: ClassModel, corpus: Corpus
) -> dict[str, Any]:
    notes = Notes()
    with read_test_text(engine, corpus, counts, 1, notes) as text:
        scores = perplexities(text, Suite(classes=classes))[0]
    for warning in notes.warnings():
        engine.progress.warn(warning)
    return {"perplexity": scores["classes", 1]} | text.summary()


def word_probabilities(engine: Engine, model: Model, counts: Counts | None) -> Array | None:
    """The method's own assignment probabilities, else ones from the counts (NaN if uncounted)."""
    if model.probabilities is not None or counts is None:
        return model.probabilities
    from wordclust_spark.evaluate.dispersion import assignment_probabilities

    found = assignment_probabilities(engine, counts, model.classes_for(counts, engine.progress))
    positions = arrow.positions_in(arrow.strings(model.words), counts.vocabulary.words)
    return np.where(positions < 0, np.nan, found[positions])
