"""`wordclust evaluate`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from wordclust_spark.cluster.problem import with_reserved
from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.cluster.trivial import trivial_partition
from wordclust_spark.commands.held_out import held_out_corpus
from wordclust_spark.commands.settings import EvaluateSettings
from wordclust_spark.corpus.decoding import open_text
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.vocabulary import FIRST_WORD
from wordclust_spark.engine.base import Engine, in_threads
from wordclust_spark.errors import UserError
from wordclust_spark.evaluate import dispersion, scores
from wordclust_spark.evaluate.indices import against_random
from wordclust_spark.evaluate.null_test import Trial, null_test
from wordclust_spark.evaluate.tag_dictionary import TagDictionary
from wordclust_spark.evaluate.tagged import agreement_with_tags, read_tagged
from wordclust_spark.lm.class_model import average_mutual_information, class_model
from wordclust_spark.store.model import Model
from wordclust_spark.store.opening import counts_of, open_model


class Paths(NamedTuple):
    model: str
    counts: str | None = None
    test: Sequence[str] = ()
    tagger: Sequence[str] = ()  # The training file and the test file.


def evaluate(engine: Engine, paths: Paths, settings: EvaluateSettings) -> dict[str, Any]:
    model = open_model(engine, paths.model, settings.encoding).cut(settings.classes)
    counts = counts_of(engine, model, paths.counts)
    if counts is None and (paths.test or settings.null_test):
        raise UserError("--test and --null-test need the training text's counts. Give --counts.")
    if counts is None and not paths.tagger:
        engine.progress.warn("Without the training text's counts there is no AMI. Give --counts.")
    summary = {
        "words": len(model.words),
        "classes": model.class_count,
        "class_sizes": scores.class_sizes(model),
    }
    with engine.progress.stage("score"):
        if counts and (paths.test or 1 in counts.distances):
            classes = class_model(engine, counts, model.classes_for(counts, engine.progress))
            summary["ami"] = average_mutual_information(classes)
            summary["trivial_ami"] = _trivial_ami(engine, counts, model.class_count)
            if paths.test:
                with held_out_corpus(engine, paths.test, counts, settings, Notes()) as corpus:
                    summary["held_out"] = scores.held_out_scores(engine, counts, classes, corpus)
        if (probabilities := scores.word_probabilities(engine, model, counts)) is not None:
            summary["dispersion"] = dispersion.summarize_boxes(
                dispersion.boxes(model.classes, probabilities)
            )
        summary["against_random"] = against_random(model.classes, settings.seed)
    if paths.tagger:
        summary |= _tagging(engine, model, paths.tagger, settings)
    if counts and settings.null_test:
        summary["null_test"] = null_test(
            engine, counts, _trial(engine, model, counts), settings.shuffles
        )
    return summary


def _trivial_ami(engine: Engine, counts: Counts, classes: int) -> float:
    trivial = trivial_partition(len(counts.vocabulary.words), classes)
    return average_mutual_information(class_model(engine, counts, with_reserved(trivial)))


def _trial(engine: Engine, model: Model, counts: Counts) -> Trial:
    """Another tool's classes are tested against those of our default method."""
    stored = model.manifest.get("details", {}).get("distance_weights", {"1": 1.0})
    weights = {int(distance): weight for distance, weight in stored.items()}
    tested = model.classes_for(counts, engine.progress)[FIRST_WORD:]
    return Trial(
        ClusterSettings.from_known_keys(model.manifest.get("settings", {})),
        weights,
        tested,
        counts.vocabulary,
    )


def _tagging(
    engine: Engine, model: Model, files: Sequence[str], settings: EvaluateSettings
) -> dict[str, Any]:
    from wordclust_spark.evaluate.tagger import Tagger, error_rate, model_bits, no_bits, random_bits

    training, test = (
        read_tagged(
            open_text(engine.locate(path), "tagged file", settings.encoding, engine.progress), most
        )
        for path, most in zip(files, (settings.train_tokens, None), strict=True)
    )
    agreement = agreement_with_tags(model, test)
    if model.bits is None:
        engine.progress.warn("The model has no word bits, so the tagger asks about class numbers.")
    with engine.progress.stage("tag"):
        control, error, plain = in_threads(
            lambda bits: error_rate(
                Tagger(training, bits, settings.affixes, settings.seed).tag(test), test
            ),
            [random_bits(model, settings.seed), model_bits(model), no_bits],
        )
    tagger = {
        "training_tokens": sum(len(sentence.words) for sentence in training),
        "error_with_word_bits": error,
        "error_with_random_bits": control,
        "error_without_bits": plain,
        "error_of_lookup": error_rate(TagDictionary(training).tag(test), test),
        "error_reduction": 1 - error / control if control else 0.0,
    }
    return {"tags": agreement, "tagger": tagger}
