"""`wordclust count`."""

from collections.abc import Sequence
from typing import Any

from wordclust_spark.corpus.discovery import find_sources, fingerprint, input_locations
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.reading import Corpus, token_blocks
from wordclust_spark.corpus.tokenizer import make_tokenizer
from wordclust_spark.counts.counting import count_blocks, require_words
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.settings import CountSettings
from wordclust_spark.engine.base import Engine
from wordclust_spark.files.location import Location
from wordclust_spark.store.counts import COUNTS, inherit_counts
from wordclust_spark.store.drafts import Draft, digest, drafting
from wordclust_spark.store.manifest import Manifest, list_written, seal

NAMED_INPUTS = 100


def count(
    engine: Engine,
    inputs: Sequence[str],
    out: str,
    settings: CountSettings,
    overwrite: bool = False,
) -> dict[str, Any]:
    target = engine.locate(out)
    with drafting(target, COUNTS, overwrite, input_locations(engine, inputs)) as draft:
        notes = Notes()
        corpus = find_corpus(engine, inputs, settings, draft, notes)
        manifest = draft.publish(count_corpus(engine, corpus, settings, draft.folder, notes))
    return summarize_counts(Counts(target, manifest)) | list_written(target, manifest)


def find_corpus(
    engine: Engine, inputs: Sequence[str], settings: CountSettings, draft: Draft, notes: Notes
) -> Corpus:
    tokenizer = make_tokenizer(engine, settings)
    sources = find_sources(engine, inputs, draft.work("pipes"), notes, settings)
    return Corpus(sources, settings, tokenizer)


def counts_fingerprint(corpus: Corpus, settings: CountSettings) -> str:
    """The same for the same files counted in the same way."""
    return digest(fingerprint(corpus.sources), settings.as_json(), corpus.tokenizer.as_json())


def count_or_resume(
    engine: Engine, corpus: Corpus, settings: CountSettings, draft: Draft, notes: Notes
) -> Counts:
    """The counts, in the draft's folder COUNTS."""
    if inherited := inherit_counts(draft, counts_fingerprint(corpus, settings)):
        engine.progress.note("resuming with the counts of the interrupted run")
        return inherited
    folder = draft.folder / COUNTS
    content = count_corpus(engine, corpus, settings, folder, notes)
    return Counts(folder, seal(folder, COUNTS, content))


def count_corpus(
    engine: Engine, corpus: Corpus, settings: CountSettings, folder: Location, notes: Notes
) -> Manifest:
    """Write the datasets of a corpus that must have words, and return the manifest's content."""
    blocks = token_blocks(engine, corpus, notes)
    facts = count_blocks(engine, blocks, corpus.tokenizer, settings, folder, notes)
    return describe_counts(engine, corpus, settings, facts, notes)


def describe_counts(
    engine: Engine, corpus: Corpus, settings: CountSettings, facts: Manifest, notes: Notes
) -> Manifest:
    require_words(facts["corpus"], settings, notes)
    for warning in notes.warnings(facts["corpus"]["tokens"], corpus.tokenizer.turkish_case):
        engine.progress.warn(warning)
    source = {
        "fingerprint": counts_fingerprint(corpus, settings),
        "files": len(corpus.sources),
        "bytes": sum(source.size for source in corpus.sources),
        "first_files": [source.name for source in corpus.sources[:NAMED_INPUTS]],
    }
    described = {"settings": settings.as_json(), "input": source, "reading": notes.as_json()}
    return described | facts | {"engine": engine.name, "timings": dict(engine.progress.timings)}


def summarize_counts(counts: Counts) -> dict[str, Any]:
    manifest = counts.manifest
    kinds = ("formats", "skipped", "replaced", "guessed_encodings")
    return {
        "corpus": manifest["corpus"] | {"files": manifest["input"]["files"]},
        "pairs": {
            f"distance {distance}": {name: facts[name] for name in ("distinct", "discount")}
            for distance, facts in manifest["pairs"].items()
        },
        "reading": {kind: manifest["reading"][kind] for kind in kinds},
    }
