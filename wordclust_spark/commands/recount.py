"""Counting for a rebuild: only the new files, added to the totals of the previous version.

A version keeps totals without any cut-off, so that a word which crosses it later has all its pairs.
"""

import json
from dataclasses import replace
from typing import NamedTuple

from wordclust_spark.commands.count import describe_counts
from wordclust_spark.corpus.discovery import Source
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.reading import Corpus, token_blocks
from wordclust_spark.counts.counting import count_blocks
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.counts.merging import add_counts
from wordclust_spark.counts.settings import CountSettings
from wordclust_spark.counts.vocabulary import CutOff
from wordclust_spark.engine.base import Engine
from wordclust_spark.engine.location import Location
from wordclust_spark.store.counts import COUNTS, open_counts
from wordclust_spark.store.manifest import MANIFEST, seal, write_json

TOTALS, SOURCES = "totals", "sources.json"


class Changes(NamedTuple):
    new: list[Source]
    changed: list[str]
    removed: list[str]
    base: Counts | None  # The totals to add to, or None if all must be counted again.

    def summary(self) -> dict[str, object]:
        counted = {"new": len(self.new), "changed": len(self.changed), "removed": len(self.removed)}
        mode = "new files only" if self.base else "all files"
        return counted | {"counted": mode, "changed_or_removed": (self.changed + self.removed)[:5]}


def _uncut(settings: CountSettings) -> CountSettings:
    return replace(settings, min_count=1, max_vocab=None)


def find_changes(corpus: Corpus, settings: CountSettings, previous: Location | None) -> Changes:
    """Counts cannot be taken out again, so a changed or removed file means counting everything."""
    if previous is None:
        return Changes(list(corpus.sources), [], [], None)
    totals = open_counts(previous / TOTALS)
    before = json.loads((totals.folder / SOURCES).read_bytes())
    now = {source.name: [source.size, source.stamp] for source in corpus.sources}
    changed = [name for name in before if now.get(name, before[name]) != before[name]]
    removed = [name for name in before if name not in now]
    alike = (
        totals.manifest["settings"] == _uncut(settings).as_json()
        and totals.tokenizer == corpus.tokenizer
    )
    # A listing's word counts depend on all its files together.
    addable = alike and not (
        changed or removed or "ngrams" in totals.manifest["reading"]["formats"]
    )
    new = [source for source in corpus.sources if source.name not in before]
    return Changes(new, changed, removed, totals if addable else None)


def recount(
    engine: Engine, corpus: Corpus, settings: CountSettings, changes: Changes, work: Location
) -> Counts:
    """Leaves the folders TOTALS and COUNTS in `work`, unless an interrupted run has done so."""
    if (work / COUNTS / MANIFEST).exists() and (work / TOTALS).exists():
        engine.progress.note("resuming with the counts of the interrupted run")
        return open_counts(work / COUNTS)
    work.remove()
    uncut, base, folder = _uncut(settings), changes.base, work / TOTALS
    notes = Notes.from_json(base.manifest["reading"]) if base else Notes()
    addends = [base] if base else []
    if sources := (changes.new if base else corpus.sources):
        blocks = token_blocks(engine, corpus._replace(sources=sources), notes)
        fresh = work / "new" if base else folder
        facts = count_blocks(engine, blocks, corpus.tokenizer, uncut, fresh, notes)
        addends.append(Counts(fresh, facts))
    with engine.progress.stage("add and cut off"):
        if base:
            facts = add_counts(engine, addends, CutOff(1, None), folder)
        write_json(
            folder / SOURCES,
            {source.name: [source.size, source.stamp] for source in corpus.sources},
        )
        totals = Counts(
            folder, seal(folder, COUNTS, describe_counts(engine, corpus, uncut, facts, notes))
        )
        facts = add_counts(
            engine, [totals], CutOff(settings.min_count, settings.max_vocab), work / COUNTS
        )
    return Counts(
        work / COUNTS,
        seal(work / COUNTS, COUNTS, describe_counts(engine, corpus, settings, facts, notes)),
    )
