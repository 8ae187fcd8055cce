"""Count bigrams for Marlin, run it, and print its classes: marlin.py TEXT CLASSES.

The cut-off, the seed and the strength of its character model may follow.
Marlin's own counting script needs Python 2, and has no cut-off by count.
"""

import subprocess
import sys
from collections import Counter
from itertools import pairwise
from pathlib import Path

STOP = 0
RARE = 1


def write_counts(text: Path, min_count: int) -> list[str]:
    """Write the two files that Marlin reads, and return the words in their order."""
    with text.open() as lines:
        counts = Counter(word for line in lines for word in line.split())
    kept = [word for word, count in counts.most_common() if count >= min_count]
    words = ["<STOP>", "<RARE>", *kept]
    ids = {word: number for number, word in enumerate(words)}
    followers: list[Counter[int]] = [Counter() for _ in words]
    with text.open() as lines:
        for line in lines:
            sentence = [STOP, *(ids.get(word, RARE) for word in line.split()), STOP]
            for left, right in pairwise(sentence):
                followers[left][right] += 1
    rows = (" ".join(f"{right}:{count}" for right, count in row.items()) for row in followers)
    Path("marlin-words").write_text("".join(f"{word}\n" for word in words))
    Path("marlin-bigrams").write_text("".join(f"{row}\n" for row in rows))
    return kept


def main(text: str, classes: str, min_count: str = "3", seed: str = "1", alpha: str = "0") -> None:
    kept = set(write_counts(Path(text), int(min_count)))
    files = ["--words", "marlin-words", "--bigrams", "marlin-bigrams", "--output", "marlin-classes"]
    command = ["marlin_cluster", *files, "--c", classes, "--rand", seed, "--alpha", alpha]
    subprocess.run(command, check=True, stdout=sys.stderr)
    for word, label in map(str.split, Path("marlin-classes").read_text().splitlines()):
        if word in kept:
            print(f"{word}\t{label}")


if __name__ == "__main__":
    main(*sys.argv[1:])
