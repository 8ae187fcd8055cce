"""`wordclust tuples`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wordclust_spark import arrow
from wordclust_spark.arrays import Array, group_by, totals
from wordclust_spark.cluster.mdl import search
from wordclust_spark.cluster.mdl.settings import TupleSettings
from wordclust_spark.cluster.mdl.tuples import Tuples, encode
from wordclust_spark.cluster.problem import by_first_word
from wordclust_spark.corpus.discovery import find_sources, fingerprint, input_locations
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.tuples import count_rows
from wordclust_spark.engine.base import Engine
from wordclust_spark.errors import UserError
from wordclust_spark.evaluate import attachment
from wordclust_spark.files.checkpoints import Checkpoint
from wordclust_spark.files.location import Location
from wordclust_spark.files.tables import write_table
from wordclust_spark.store.drafts import drafting
from wordclust_spark.store.manifest import list_written
from wordclust_spark.store.model_folder import write_lines

TUPLES = "tuples"
SHOWN_CLASSES, SHOWN_VALUES = 5, 8
_ESCAPES = str.maketrans({"\t": "\\t", "\n": "\\n"})


def tuples(
    engine: Engine,
    paths: tuple[Sequence[str], str, str | None],
    settings: TupleSettings,
    overwrite: bool = False,
) -> dict[str, Any]:
    """`paths` are the tables, the output, and the attachment cases to test on, if any."""
    inputs, out, cases = paths
    target, notes = engine.locate(out), Notes()
    with drafting(target, TUPLES, overwrite, input_locations(engine, inputs)) as draft:
        sources = find_sources(engine, inputs, draft.work("pipes"), notes)
        with engine.progress.stage("read and sum"):
            names, rows = count_rows(engine, sources, settings, notes)
            test = None
            if cases:
                held_out = find_sources(engine, [cases], None, notes)
                _, test = count_rows(engine, held_out, settings, notes)
        for warning in notes.warnings():
            engine.progress.warn(warning)
        are_cases = bool(test or settings.folds)
        data = attachment.attached_pairs(rows) if are_cases else encode(names, rows)
        if not (settings.columns or settings.count_column):
            _warn_of_numbers(engine, data)
        work = draft.work(TUPLES, fingerprint(sources), settings.as_json(), bool(test))
        found = _search(engine, data, settings, Checkpoint(work))
        partitions = [by_first_word(classes)[0] for classes in found.partitions]
        summary = _summary(data, partitions, found.history[-1], notes)
        if test:
            scores = _attachment_scores(data, partitions, rows, test)
            summary["attachment"] = [
                {"model": name} | own
                for name, own in zip((settings.algorithm, "words"), scores, strict=True)
            ]
        if settings.folds:
            summary["cross_validation"] = _cross_validate(engine, rows, settings.folds, settings)
        _write(draft.folder, data, partitions)
        content = {"settings": settings.as_json(), "input": {"fingerprint": fingerprint(sources)}}
        objective = {"name": "description length, nats", "history": found.history}
        facts = {name: value for name, value in summary.items() if name != "examples"}
        manifest = draft.publish(
            content | facts | {"objective": objective, "timings": engine.progress.timings}
        )
    return summary | list_written(target, manifest)


def _attachment_scores(
    data: Tuples, partitions: Sequence[Array], training: attachment.Rows, test: attachment.Rows
) -> list[dict[str, float]]:
    """The precision and coverage of the classes, and of the words without classes."""
    singletons = [np.arange(size) for size in data.table.sizes]
    return [attachment.disambiguate(data, own, training, test) for own in (partitions, singletons)]


def _cross_validate(
    engine: Engine, rows: attachment.Rows, folds: int, settings: TupleSettings
) -> list[dict[str, Any]]:
    """Each fold's classes are found without its test cases."""
    by_fold = []
    for training, test in attachment.folds(rows, folds, settings.seed):
        data = attachment.attached_pairs(training)
        found = _search(engine, data, settings, Checkpoint())
        by_fold.append(_attachment_scores(data, found.partitions, training, test))
    table = []
    for number, name in enumerate((settings.algorithm, "words")):
        row: dict[str, Any] = {"model": name, "folds": folds}
        for measure in "precision", "coverage":
            values = [scores[number][measure] for scores in by_fold]
            row[measure] = float(np.mean(values))
            row[f"{measure}_sd"] = float(np.std(values, ddof=1))
        table.append(row)
    return table


def _warn_of_numbers(engine: Engine, data: Tuples) -> None:
    numeric = [sum(map(str.isdecimal, values)) > len(values) / 2 for values in data.values]
    if len(numeric) > 2 and sum(numeric) == 1:
        name = data.names[numeric.index(True)]
        engine.progress.warn(
            f"The column {name!r} holds numbers, and is clustered like the others. "
            "If they are counts, name it with --count-column; if ids, choose --columns."
        )


def _search(
    engine: Engine, data: Tuples, settings: TupleSettings, checkpoint: Checkpoint
) -> search.Search:
    if settings.algorithm == "mdl":
        return search.top_down(engine, data.table, settings, checkpoint)
    if settings.algorithm == "li":
        return search.bottom_up(engine, data.table)
    sizes = [int(size) for size in settings.classes]
    if len(sizes) == 1:
        sizes *= len(data.names)
    if len(sizes) != len(data.names) or any(np.greater(sizes, data.table.sizes)):
        most = ",".join(map(str, data.table.sizes))
        raise UserError(f"--classes needs one number for all columns or for each, at most {most}.")
    return search.classify_alone(data.table, sizes, settings.seed)


def _summary(data: Tuples, partitions: list[Array], length: float, notes: Notes) -> dict[str, Any]:
    columns, examples = [], []
    for name, values, classes in zip(data.names, data.values, partitions, strict=True):
        groups = group_by(classes, int(classes.max()) + 1)
        columns.append({"column": name, "values": len(values), "classes": len(groups)})
        for number in range(0, len(groups), -(-len(groups) // SHOWN_CLASSES)):
            shown = [values[value] for value in groups[number][:SHOWN_VALUES]]
            examples.append(
                {"column": name, "class": number, "size": len(groups[number]), "values": shown}
            )
    return {
        "samples": int(data.table.counts.sum()),
        "distinct": len(data.table.counts),
        "reading": {kind: notes.as_json()[kind] for kind in ("skipped", "replaced")},
        "description_length": length,
        "columns": columns,
        "examples": examples,
    }


def _write(folder: Location, data: Tuples, partitions: list[Array]) -> None:
    table = data.table
    counts = [
        totals(ids, table.counts, size) for ids, size in zip(table.values, table.sizes, strict=True)
    ]
    columns = {
        "column": arrow.take(arrow.strings(data.names), np.repeat(range(len(counts)), table.sizes)),
        "value": arrow.strings([value for values in data.values for value in values]),
        "class": np.concatenate(partitions),
        "count": np.concatenate(counts),
    }
    write_table(folder / "clusters.parquet", arrow.table(columns))
    for number, (values, classes) in enumerate(zip(data.values, partitions, strict=True), 1):
        lines = [
            f"{value.translate(_ESCAPES)}\t{label}"
            for value, label in zip(values, classes, strict=True)
        ]
        write_lines(folder / f"column-{number}.tsv", lines)
