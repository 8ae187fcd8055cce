"""`wordclust sentences`."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from wordclust_spark import arrow
from wordclust_spark.cluster.sentences.clustering import Assignments, cluster_sentences
from wordclust_spark.cluster.sentences.items import Itemizer, Sentences, sentence_blocks
from wordclust_spark.cluster.sentences.mixture import Mixture
from wordclust_spark.cluster.sentences.settings import SentenceSettings
from wordclust_spark.commands.held_out import other_text
from wordclust_spark.corpus.discovery import find_sources, fingerprint, input_locations
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.reading import Corpus
from wordclust_spark.corpus.tokenizer import Tokenizer, make_tokenizer
from wordclust_spark.engine.base import Blocks, Engine
from wordclust_spark.errors import UserError
from wordclust_spark.files.datasets import TablePart
from wordclust_spark.files.location import Location
from wordclust_spark.store.drafts import drafting
from wordclust_spark.store.manifest import list_written
from wordclust_spark.store.mixtures import MIXTURE, SentenceModel, write_mixture
from wordclust_spark.store.model import Model
from wordclust_spark.store.model_folder import write_lines
from wordclust_spark.store.opening import open_model

LISTED_SENTENCES = 1_000_000  # Up to so many are also written as one TSV file.
SHOWN_CLUSTERS = 12


def sentences(
    engine: Engine,
    paths: tuple[Sequence[str], str, Sequence[str]],
    settings: SentenceSettings,
    overwrite: bool = False,
) -> dict[str, Any]:
    """`paths` are the inputs, the output, and any held-out text."""
    inputs, out, test = paths
    target, notes = engine.locate(out), Notes()
    with drafting(target, MIXTURE, overwrite, input_locations(engine, inputs)) as draft:
        engine.require_reach(draft.folder)
        itemizer, tokenizer = _itemizer(engine, settings)
        corpus = Corpus(
            find_sources(engine, inputs, draft.work("pipes"), notes, settings), settings, tokenizer
        )
        with sentence_blocks(engine, corpus, itemizer, notes).cached() as blocks:
            mixture, assignments, history = cluster_sentences(engine, blocks, settings)
            examples = _write_sentences(engine, draft.folder, blocks, assignments, notes)
        for warning in notes.warnings():
            engine.progress.warn(warning)
        if empty := int(np.count_nonzero(mixture.sizes == 0)):
            engine.progress.warn(
                f"{empty} of the {settings.clusters} clusters lost all their sentences."
            )
        model = SentenceModel(mixture, itemizer, tokenizer)
        facts: dict[str, Any] = {
            "sentences": int(mixture.sizes.sum()),
            "clusters": settings.clusters - empty,
            "bits_per_item": history[-1] / mixture.counts.sum() / math.log(2),
            "reading": {kind: notes.as_json()[kind] for kind in ("formats", "skipped", "replaced")},
        }
        if test:
            facts["held_out_perplexity"] = held_out_perplexity(engine, model, test, settings)
        content = {
            "settings": settings.as_json(),
            "input": {"fingerprint": fingerprint(corpus.sources)},
        }
        content |= {"objective": {"name": "entropy, nats", "history": history}} | facts
        manifest = draft.publish(
            content | write_mixture(draft.folder, model) | {"timings": engine.progress.timings}
        )
    largest = [
        int(k) for k in np.argsort(-mixture.sizes, kind="stable")[:SHOWN_CLUSTERS] if k in examples
    ]
    shown = [
        {"cluster": k, "size": int(mixture.sizes[k]), "example": examples[k][:90]} for k in largest
    ]
    return facts | {"examples": shown} | list_written(target, manifest)


def _itemizer(engine: Engine, settings: SentenceSettings) -> tuple[Itemizer, Tokenizer]:
    """With word classes from one of our models, text is read as that model read it."""
    given = settings.items == "given"
    tokenizer = Tokenizer("whitespace") if given else make_tokenizer(engine, settings)
    if not settings.word_classes:
        return Itemizer(settings.items, settings.order), tokenizer
    model = open_model(engine, settings.word_classes)
    if model.folder:
        classes = dict(zip(model.words, model.classes.tolist(), strict=True))
        return Itemizer(settings.items, settings.order, classes), model.tokenizer
    return Itemizer(settings.items, settings.order, *_listed_classes(model, tokenizer)), tokenizer


def _listed_classes(model: Model, tokenizer: Tokenizer) -> tuple[dict[str, int], dict[str, int]]:
    """The classes of a class file's words and of its phrases, spelt as the text's tokens are."""
    words = dict(zip(model.words, model.classes.tolist(), strict=True))
    entries = list(words.items())
    numbers = {label: number for number, label in enumerate(model.class_labels)}
    for label, _, text in model.other_expansions:
        if " " in text:
            entries.append((text, numbers.setdefault(label, len(numbers))))
    phrases: dict[str, int] = {}
    for text, number in entries:
        tokens = tokenizer.words_of(text)
        if len(tokens) < len(text.split()):
            continue  # Without its number, "gate 5" would claim every "gate".
        if len(tokens) == 1:
            words.setdefault(tokens[0], number)
        else:
            phrases.setdefault(" ".join(tokens), number)
    return words, phrases


def _write_sentences(
    engine: Engine,
    folder: Location,
    blocks: Blocks[Sentences],
    assignments: Assignments,
    notes: Notes,
) -> dict[int, str]:
    """Returns the first sentence of each cluster."""
    ends = np.cumsum([len(labels) for labels in assignments.values()]).tolist()
    places = dict(zip(assignments, enumerate(ends), strict=True))

    def tabulate(block: Sentences) -> tuple[tuple[list[tuple[int, str]], Notes], list[TablePart]]:
        labels, (part, end) = assignments[block.key], places[block.key]
        columns = {"index": np.arange(end - len(labels), end), "cluster": labels}
        table = arrow.table(columns | {"text": arrow.strings(block.texts)})
        sent = range(len(labels)) if ends[-1] <= LISTED_SENTENCES else np.unique(labels, True)[1]
        rows = [(int(labels[row]), block.texts[row]) for row in sent]
        return (rows, block.notes), [TablePart("sentences", part, table)]

    listed = []
    for rows, noticed in engine.write_datasets(
        folder, blocks.expand(lambda b: [tabulate(b)])
    ).results:
        listed += rows
        notes.update(noticed)
    if ends[-1] <= LISTED_SENTENCES:
        write_lines(folder / "sentences.tsv", [f"{label}\t{text}" for label, text in listed])
    return dict(reversed(listed))


def held_out_perplexity(
    engine: Engine, model: SentenceModel, paths: Sequence[str], settings: SentenceSettings
) -> float:
    """Per item, under the smoothed mixture."""
    notes = Notes()
    with other_text(engine, paths, model.tokenizer, settings, notes) as corpus:
        blocks = sentence_blocks(engine, corpus, model.itemizer, notes)
        log_probability, items = np.sum(blocks.map(partial(_score, model.mixture)), axis=0)
    if not items:
        raise UserError("The --test text has no sentences. Check the path, and --format.")
    return math.exp(-log_probability / items)


def _score(mixture: Mixture, block: Sentences) -> tuple[float, int]:
    return mixture.log_probabilities(block, smooth=True).sum(), block.counts.sum()
