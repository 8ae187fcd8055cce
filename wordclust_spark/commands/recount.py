"""Counting for a rebuild: only the new files, added to the totals of the previous version.

A version keeps totals without any cut-off, so that a word which crosses it later has all its pairs.
"""

import json
from dataclasses import replace
from typing import NamedTuple

from wordclust_spark.commands.count import counts_fingerprint, describe_counts
from wordclust_spark.corpus.discovery import Source
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.reading import Corpus, token_blocks
from wordclust_spark.corpus.tokenizer import Tokenizer
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.settings import CountSettings
from wordclust_spark.counts.totals import (
    Totals,
    add_totals,
    count_totals,
    cut_totals,
    totals_from_counts,
)
from wordclust_spark.counts.vocabulary import CutOff
from wordclust_spark.engine.base import Engine
from wordclust_spark.files.location import Location
from wordclust_spark.store.counts import COUNTS, inherit_counts, inherit_folder
from wordclust_spark.store.drafts import Draft
from wordclust_spark.store.manifest import kind_of, read_manifest, seal, write_json

TOTALS, SOURCES = "totals", "sources.json"


class Changes(NamedTuple):
    new: list[Source]
    changed: list[str]
    removed: list[str]
    base: Totals | Counts | None  # The totals to add to, or None if all must be counted again.

    def summary(self) -> dict[str, object]:
        counted = {"new": len(self.new), "changed": len(self.changed), "removed": len(self.removed)}
        mode = "new files only" if self.base else "all files"
        return counted | {"counted": mode, "changed_or_removed": (self.changed + self.removed)[:5]}


def _uncut(settings: CountSettings) -> CountSettings:
    return replace(settings, min_count=1, max_vocab=None)


def _open_totals(folder: Location) -> Totals | Counts:
    """Format version 1 keeps its totals as a folder of counts."""
    if kind_of(folder) == COUNTS:
        return Counts(folder, read_manifest(folder, COUNTS, "wordclust rebuild"))
    return Totals(folder, read_manifest(folder, TOTALS, "wordclust rebuild"))


def find_changes(corpus: Corpus, settings: CountSettings, previous: Location | None) -> Changes:
    """Counts cannot be taken out again, so a changed or removed file means counting everything."""
    if previous is None:
        return Changes(list(corpus.sources), [], [], None)
    totals = _open_totals(previous / TOTALS)
    before = json.loads((totals.folder / SOURCES).read_bytes())
    now = {source.name: [source.size, source.stamp] for source in corpus.sources}
    changed = [name for name in before if now.get(name, before[name]) != before[name]]
    removed = [name for name in before if name not in now]
    alike = (
        totals.manifest["settings"] == _uncut(settings).as_json()
        and Tokenizer.from_json(totals.manifest["tokenizer"]) == corpus.tokenizer
    )
    # A listing's word counts depend on all its files together.
    addable = alike and not (
        changed or removed or "ngrams" in totals.manifest["reading"]["formats"]
    )
    new = [source for source in corpus.sources if source.name not in before]
    return Changes(new, changed, removed, totals if addable else None)


def recount(
    engine: Engine, corpus: Corpus, settings: CountSettings, changes: Changes, draft: Draft
) -> Counts:
    """Leaves the folders TOTALS and COUNTS in the draft, from an interrupted run if it can."""
    manifest = inherit_folder(draft, TOTALS, counts_fingerprint(corpus, _uncut(settings)))
    if manifest is None:
        totals = _add_to_totals(engine, corpus, _uncut(settings), changes, draft.folder / TOTALS)
    elif counts := inherit_counts(draft, counts_fingerprint(corpus, settings)):
        engine.progress.note("resuming with the counts of the interrupted run")
        return counts
    else:
        totals = Totals(draft.folder / TOTALS, manifest)
    folder = draft.folder / COUNTS
    cut_off = CutOff(settings.min_count, settings.max_vocab)
    with engine.progress.stage("add and cut off"):
        facts = cut_totals(engine, totals, cut_off, corpus.tokenizer, folder)
    notes = Notes.from_json(totals.manifest["reading"])
    content = describe_counts(engine, corpus, settings, facts, notes)
    return Counts(folder, seal(folder, COUNTS, content))


def _add_to_totals(
    engine: Engine, corpus: Corpus, uncut: CountSettings, changes: Changes, folder: Location
) -> Totals:
    engine.require_reach(folder)
    base = changes.base
    if base is None:
        notes = Notes()
        blocks = token_blocks(engine, corpus, notes)
        totals = count_totals(engine, blocks, uncut.distances, folder, notes)
    else:
        notes = Notes.from_json(base.manifest["reading"])
        scratch = folder.parent / "addends"
        if isinstance(base, Counts):
            base = totals_from_counts(engine, base, scratch / "old")
        addends = [base]
        if changes.new:
            blocks = token_blocks(engine, corpus._replace(sources=changes.new), notes)
            addends.append(count_totals(engine, blocks, uncut.distances, scratch / "new", notes))
        with engine.progress.stage("add and cut off"):
            totals = add_totals(engine, addends, folder)
        scratch.remove()
    listed = {source.name: [source.size, source.stamp] for source in corpus.sources}
    write_json(folder / SOURCES, listed)
    facts = totals.manifest | {"tokenizer": corpus.tokenizer.as_json()}
    content = describe_counts(engine, corpus, uncut, facts, notes)
    return Totals(folder, seal(folder, TOTALS, content))
