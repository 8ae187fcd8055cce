"""`wordclust rebuild`."""

from dataclasses import replace
from typing import Any, NamedTuple

from wordclust_spark.cluster.settings import ClusterSettings
from wordclust_spark.commands.cluster import cluster_counts
from wordclust_spark.commands.count import counts_fingerprint
from wordclust_spark.commands.held_out import held_out_corpus
from wordclust_spark.commands.recount import find_changes, recount
from wordclust_spark.commands.run import with_needed_distances, write_report
from wordclust_spark.commands.settings import RebuildSettings
from wordclust_spark.corpus.discovery import find_sources
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.reading import Corpus
from wordclust_spark.corpus.settings import ReadSettings
from wordclust_spark.corpus.tokenizer import EDITION, Tokenizer, make_tokenizer
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.settings import CountSettings
from wordclust_spark.engine.base import Engine
from wordclust_spark.evaluate import gate
from wordclust_spark.evaluate.drift import drift
from wordclust_spark.evaluate.scores import held_out_scores
from wordclust_spark.lm.class_model import (
    average_mutual_information,
    class_model,
    training_perplexity,
)
from wordclust_spark.store.counts import COUNTS, open_counts
from wordclust_spark.store.drafts import digest, drafting_under
from wordclust_spark.store.inventory import LockedInventory, building
from wordclust_spark.store.manifest import load_manifest
from wordclust_spark.store.model import Model
from wordclust_spark.store.model_folder import MODEL, read_model, write_model
from wordclust_spark.store.opening import open_model


class Plan(NamedTuple):
    counting: CountSettings
    clustering: ClusterSettings
    rebuilding: RebuildSettings
    gate: gate.GateSettings


def rebuild(engine: Engine, plan: Plan) -> dict[str, Any]:
    """The summary's status is published, unchanged, held back, or rejected."""
    counting = replace(plan.counting, distances=(1, *plan.counting.distances))
    plan = plan._replace(counting=with_needed_distances(counting, plan.clustering))
    sources = find_sources(engine, plan.rebuilding.inputs, None, Notes(), plan.counting)
    with building(engine.locate(str(plan.rebuilding.inventory))) as inventory:
        tokenizer = make_tokenizer(engine, plan.counting, _tokenizer_edition(inventory))
        corpus = Corpus(sources, plan.counting, tokenizer)
        key = digest(counts_fingerprint(corpus, plan.counting), plan.clustering.as_json())
        forced = plan.rebuilding.force or plan.rebuilding.cold
        outcome = None if forced else _already_built(inventory, key)
        outcome = outcome or _build(engine, inventory, corpus, plan, key)
        return outcome | {"current": inventory.current(), "written": str(inventory.folder)}


def _tokenizer_edition(inventory: LockedInventory) -> int:
    """An inventory keeps the rules that it began with, so that new files add to its totals."""
    current = inventory.current()
    manifest = load_manifest(inventory.path(current)) if current else None
    return Tokenizer.from_json(manifest["tokenizer"]).edition if manifest else EDITION


def _already_built(inventory: LockedInventory, key: str) -> dict[str, Any] | None:
    current = inventory.current()
    for version in inventory.versions():
        if version < (current or ""):
            continue
        if (load_manifest(inventory.path(version)) or {}).get("build_key") == key:
            if version == current:
                return {"status": "unchanged"}
            if version in inventory.manifest()["rolled_back"]:
                return {
                    "status": "held back",
                    "reason": f"These inputs gave {version}, which was rolled back.",
                }
            inventory.adopt(version)
            return {"status": "published"}
    return None


def _build(
    engine: Engine, inventory: LockedInventory, corpus: Corpus, plan: Plan, key: str
) -> dict[str, Any]:
    current, version = inventory.current(), inventory.next_version()
    previous = read_model(inventory.path(current)) if current else None
    changes = find_changes(corpus, plan.counting, previous.folder if previous else None)
    with drafting_under(inventory.lock, inventory.target(version), MODEL, False) as draft:
        counts = recount(engine, corpus, plan.counting, changes, draft)
        start = previous
        if start is None and plan.clustering.init:
            start = open_model(engine, plan.clustering.init)
        model = cluster_counts(
            engine, counts, plan.clustering, draft, start, warm=not plan.rebuilding.cold
        )

        with engine.progress.stage("quality gate"):
            quality, before, moved = _quality(engine, model, counts, plan), {}, {}
            if previous and previous.folder:
                before, moved = previous.manifest["quality"], drift(previous, model)
                if plan.rebuilding.test:  # The test text may have changed since.
                    before = _quality(engine, previous, open_counts(previous.folder), plan)
        facts = {
            "files": changes.summary(),
            "quality": quality,
            "previous_quality": before,
            "drift": moved,
        }
        if failed := gate.failures(plan.gate, quality, before, moved):
            for failure in failed:
                engine.progress.warn(f"not published: {failure}")
            return {"status": "rejected", "reason": " ".join(failed)} | facts

        lineage = {
            "version": version,
            "previous": current,
            "build_key": key,
            "counts": str(draft.destination / COUNTS),
        }
        model.manifest.update(
            lineage | {"changes" if n == "files" else n: v for n, v in facts.items()}
        )
        if plan.rebuilding.report:
            write_report(engine, draft.folder, f"{inventory.folder.name} {version}", model, counts)
        draft.publish(write_model(draft.folder, model))
    inventory.switch_to(version)
    return {"status": "published"} | facts


def _quality(engine: Engine, model: Model, counts: Counts, plan: Plan) -> dict[str, float]:
    classes = class_model(engine, counts, model.classes_for(counts, engine.progress))
    quality = {
        "tokens": counts.manifest["corpus"]["tokens"],
        "ami": average_mutual_information(classes),
        "training_perplexity": training_perplexity(classes, counts),
    }
    if plan.rebuilding.test:
        reading = ReadSettings.from_known_keys(vars(plan.counting))
        with held_out_corpus(engine, plan.rebuilding.test, counts, reading, Notes()) as test:
            scores = held_out_scores(engine, counts, classes, test)
        quality["held_out_perplexity"] = scores["perplexity"]
    return quality
