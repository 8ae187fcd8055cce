"""The definitions, computed the slow and obvious way. Nothing here uses the package."""

import math
from collections import Counter

BOUNDARY, RARE = "(boundary symbol)", "(rare symbol)"


def vocabulary(lines, min_count=1):
    counts = Counter(word for line in lines for word in line)
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return {word: count for word, count in ranked if count >= min_count}


def padded(line, words):
    return [BOUNDARY, *(word if word in words else RARE for word in line), BOUNDARY]


def pairs(lines, distance, words):
    counts = Counter()
    for line in filter(None, lines):
        symbols = padded(line, words)
        counts.update(zip(symbols, symbols[distance:], strict=False))
    return counts


def counts(lines, distances=(1,), min_count=1):
    words = vocabulary(lines, min_count)
    return words, {(d, *pair): n for d in distances for pair, n in pairs(lines, d, words).items()}


def sum_xlogx(counter):
    return sum(count * math.log(count) for count in counter.values() if count)


def by(pair_counts, key):
    grouped = Counter()
    for pair, count in pair_counts.items():
        grouped[key(*pair)] += count
    return grouped


def two_sided_likelihood(pair_counts, classes):
    """Up to a constant. A symbol without a class is a class of its own."""
    table = by(pair_counts, lambda a, b: (classes.get(a, a), classes.get(b, b)))
    margins = sum_xlogx(by(table, lambda a, b: a)) + sum_xlogx(by(table, lambda a, b: b))
    return sum_xlogx(table) - margins


def predictive_likelihood(pair_counts, classes):
    table = by(pair_counts, lambda history, word: (history, classes.get(word, word)))
    return sum_xlogx(table) - sum_xlogx(by(table, lambda history, label: label))


def mutual_information(pair_counts, classes):
    total = sum(pair_counts.values())
    return (two_sided_likelihood(pair_counts, classes) / total + math.log(total)) / math.log(2)


def partition(classes):
    """Classes as a set of sets, whatever their labels."""
    groups = {}
    for word, label in classes.items():
        groups.setdefault(label, set()).add(word)
    return {frozenset(group) for group in groups.values()}
