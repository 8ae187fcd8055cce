"""`wordclust lm`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from wordclust_spark.commands.held_out import held_out_corpus
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.reading import Corpus
from wordclust_spark.corpus.settings import ReadSettings
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.engine.base import Engine
from wordclust_spark.errors import UserError
from wordclust_spark.lm.bigrams import load_bigrams
from wordclust_spark.lm.class_model import class_model
from wordclust_spark.lm.interpolation import distance_weights
from wordclust_spark.lm.perplexity import Suite, perplexities, read_test_text
from wordclust_spark.lm.settings import LmSettings
from wordclust_spark.lm.triggers import train_triggers
from wordclust_spark.memory import require_memory
from wordclust_spark.store.counts import open_counts
from wordclust_spark.store.model import Model
from wordclust_spark.store.opening import open_model

SENT_BYTES_PER_PAIR = 16
BYTES_PER_PAIR = 64


def lm(
    engine: Engine, counts: str, test: Sequence[str], model: str | None, settings: LmSettings
) -> dict[str, Any]:
    stored, notes = open_counts(engine.locate(counts)), Notes()
    if settings.leave_one_out and not test:
        source = stored.manifest["input"]
        if len(source["first_files"]) == source["files"]:
            test = source["first_files"]
            settings = replace(
                settings, **ReadSettings.from_known_keys(stored.manifest["settings"]).as_json()
            )
    if not test:
        raise UserError("Name the text to score with --test.")
    clustering = open_model(engine, model) if model else None
    with held_out_corpus(engine, test, stored, settings, notes) as corpus:
        return score_models(engine, stored, corpus, settings, clustering, notes)


def score_models(
    engine: Engine,
    counts: Counts,
    corpus: Corpus,
    settings: LmSettings,
    model: Model | None,
    notes: Notes,
) -> dict[str, Any]:
    backoff, (distances, reach) = settings.smoothing == "backoff", _plan(counts, settings, model)
    reaches = list(range(2, reach + 1))
    classes = model.classes_for(counts, engine.progress) if model else None
    suite = Suite(
        weights=distance_weights(engine, counts, reaches, backoff) if reaches else {},
        triggers=train_triggers(engine, counts, settings.triggers) if settings.triggers else None,
        classes=None if classes is None else class_model(engine, counts, classes),
        leave_one_out=settings.leave_one_out,
    )
    farthest = max(*distances, settings.triggers or 1)
    with (
        engine.progress.stage("score"),
        read_test_text(engine, corpus, counts, farthest, notes) as text,
    ):
        counted = counts.manifest["corpus"]["tokens"]
        if settings.leave_one_out and text.tokens != counted:
            raise UserError(
                f"--leave-one-out needs the counted corpus, of {counted:,} tokens, but the text "
                f"has {text.tokens:,}. Give --test the files that were counted."
            )
        pairs = sum(min(text.tokens, counts.facts(distance)["distinct"]) for distance in distances)
        work, cure = f"Scoring {pairs:,} pairs", "Use a shorter --test."
        require_memory(pairs * BYTES_PER_PAIR, work, cure)
        engine.require_room(pairs * SENT_BYTES_PER_PAIR, 0, work, cure)
        bigrams = load_bigrams(engine, counts, text.keys(distances), backoff)
        scores, class_weight = perplexities(text, replace(suite, bigrams=bigrams))

    weights = {
        "classes and words": class_weight,
        "triggers": suite.triggers and suite.triggers.weight,
    }
    rows = []
    for (kind, number), perplexity in scores.items():
        shares = (
            suite.weights[number] if kind in ("components", "whole models") else [weights.get(kind)]
        )
        listed = [round(float(share), 4) for share in shares if share is not None]
        rows.append(
            {
                "model": kind,
                "distance": number,
                "perplexity": round(perplexity, 3),
                "weights": listed,
            }
        )
    kinds = list(dict.fromkeys(row["model"] for row in rows))
    return {
        "test": text.summary() | {"skipped": notes.as_json()["skipped"]},
        "smoothing": settings.smoothing,
        "leave_one_out": settings.leave_one_out,
        "models": sorted(rows, key=lambda row: (kinds.index(row["model"]), row["distance"])),
    }


def _plan(counts: Counts, settings: LmSettings, model: Model | None) -> tuple[list[int], int]:
    """The distances to load, and the largest H to interpolate."""
    if settings.leave_one_out and settings.triggers:
        raise UserError(
            "Triggers are fitted to the counted corpus. Score them on other --test text."
        )
    reach = settings.interpolate or 0
    distances = {settings.distance} if settings.distance else set()
    if not (reach or distances or settings.triggers):
        distances, reach = set(counts.distances), counts.interpolable
    distances |= set(range(1, max(reach, bool(model or settings.triggers)) + 1))
    for distance in distances:
        counts.facts(distance)
    return sorted(distances), reach
