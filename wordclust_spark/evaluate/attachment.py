"""Attachment disambiguation by precision and coverage (Matsuzaki, Miyao and Tsujii 2003, 4.1).

A case is a verb, its object, a preposition, that preposition's noun, and V or N for where the
phrase attaches. As in the paper a slot, here preposition:head, is one variable and the noun is
the other. The head chosen maximizes P(attached, noun, slot) / P(not attached, slot).
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from wordclust_spark.arrays import totals
from wordclust_spark.cluster.mdl.table import Partitions
from wordclust_spark.cluster.mdl.tuples import Tuples, encode
from wordclust_spark.errors import UserError

Rows = Counter[tuple[str, ...]]
UNSEEN_NEGATIVE = 0.5  # The count given to a slot that was never the wrong choice.


def _cases(rows: Rows) -> Counter[tuple[str, ...]]:
    """(noun, the right slot, the wrong slot). A leading column of ids is passed over."""
    cases: Rows = Counter()
    for row, count in rows.items():
        if len(row) not in (5, 6) or row[-1].upper() not in ("V", "N"):
            raise UserError(
                "Attachment cases need the columns [id] verb noun preposition noun V|N, "
                f"but a row reads {' '.join(row)[:80]!r}."
            )
        verb, first, preposition, noun, site = (cell.lower() for cell in row[-5:])
        slots = f"{preposition}:{verb}/V", f"{preposition}:{first}/N"
        cases[noun, *(slots if site == "v" else slots[::-1])] += count
    return cases


def attached_pairs(rows: Rows) -> Tuples:
    pairs: Rows = Counter()
    for (noun, right, _), count in _cases(rows).items():
        pairs[noun, right] += count
    return encode(("noun", "slot"), pairs)


def folds(rows: Rows, count: int, seed: int) -> Iterator[tuple[Rows, Rows]]:
    """The training and test cases of each fold. As in the paper, no sentence is divided.

    Cases with the same id are of one sentence. Without ids, equal cases stay together.
    """
    sentence_of = {row: row[:-5] or row for row in rows}
    sentences = sorted(set(sentence_of.values()))
    if len(sentences) < count:
        raise UserError(f"--folds {count} is more than the {len(sentences)} sentences. Lower it.")
    drawn = np.random.default_rng(seed).permutation(len(sentences)) % count
    fold_of = dict(zip(sentences, drawn.tolist(), strict=True))
    for fold in range(count):
        test = Counter({row: n for row, n in rows.items() if fold_of[sentence_of[row]] == fold})
        yield rows - test, test


def disambiguate(
    pairs: Tuples, partitions: Partitions, training: Rows, test: Rows
) -> dict[str, float]:
    """Where both heads have no probability there is no answer. A tie is a wrong one."""
    table, (nouns, slots) = pairs.table, ({v: i for i, v in enumerate(vs)} for vs in pairs.values)
    cells: Counter[tuple[int, int]] = Counter()
    for (noun, slot), count in zip(table.values.T, table.counts, strict=True):
        cells[partitions[0][noun], partitions[1][slot]] += count
    frequencies = totals(table.values[1], table.counts, len(slots))
    within_class = frequencies / totals(partitions[1], frequencies, len(slots))[partitions[1]]
    negatives: Counter[str] = Counter()
    for (_, _, wrong), count in _cases(training).items():
        negatives[wrong] += count

    def odds(noun: str, slot: str) -> float:
        """Without P(noun | its class), which both heads share."""
        if noun not in nouns or slot not in slots:
            return 0.0
        joint = (
            cells[partitions[0][nouns[noun]], partitions[1][slots[slot]]]
            * within_class[slots[slot]]
        )
        return joint / (negatives[slot] or UNSEEN_NEGATIVE)

    correct = answered = 0
    for (noun, right, wrong), count in _cases(test).items():
        good, bad = odds(noun, right), odds(noun, wrong)
        answered += count * bool(good or bad)
        correct += count * bool(good > bad and not np.isclose(good, bad))
    return {"precision": correct / max(1, answered), "coverage": correct / test.total()}
