"""A linear-chain CRF for spans, with word classes as extra features (Turian et al. 2010)."""

from pathlib import Path

import pycrfsuite

from benchmarks.downstream_classes import Sentences
from benchmarks.downstream_corpora import Labelled
from wordclust_spark.cluster.spelling import shape_of

PREFIXES = (4, 6, 10, 20)
WINDOW = (-1, 0, 1)
TRAINING = {"c2": 0.1, "max_iterations": 50}

ClassFeatures = list[list[list[str]]]  # By sentence and token.


def class_features(classes: Sentences, bits: Sentences | None) -> ClassFeatures:
    features = [[[f"class={label}"] for label in sentence] for sentence in classes]
    for sentence, paths in zip(features, bits or [], strict=bits is not None):
        for token, path in zip(sentence, paths, strict=True):
            token.extend(f"bits{length}={path[:length]}" for length in PREFIXES)
    return features


def _features(words: list[str], of_classes: list[list[str]]) -> list[list[str]]:
    """Without classes the CRF still sees the words, their shapes, and the word's own affixes."""
    by_token = []
    for at, word in enumerate(words):
        features = ["bias", f"start={word[:3].lower()}"]
        features += [f"end{length}={word[-length:].lower()}" for length in (1, 2, 3)]
        for offset in WINDOW:
            if 0 <= at + offset < len(words):
                other = words[at + offset]
                seen = [f"word={other.lower()}", f"shape={shape_of(other)}"]
                features += [f"{offset}:{feature}" for feature in seen + of_classes[at + offset]]
        by_token.append(features)
    return by_token


def span_f1(train: Labelled, test: Labelled, extra: ClassFeatures, file: Path) -> float:
    """In percent. `extra` has the training sentences and then the test sentences."""
    features = list(map(_features, train.words + test.words, extra))
    trainer = pycrfsuite.Trainer(params=TRAINING, verbose=False)
    for sentence, labels in zip(features, train.labels, strict=False):
        trainer.append(sentence, labels)
    trainer.train(str(file))
    tagger = pycrfsuite.Tagger()
    with tagger.open(str(file)):
        found = spans([tagger.tag(sentence) for sentence in features[len(train.words) :]])
    true = spans(test.labels)
    return 200 * len(found & true) / (len(found) + len(true))


def spans(sentences: Sentences) -> set[tuple[int, int, int, str]]:
    """Sentence, start, end and type of each span. As in conlleval, a stray I- begins one."""
    found = set()
    for number, labels in enumerate(sentences):
        start = 0
        kind = ""
        for at, label in enumerate([*labels, "O"]):
            if label != f"I-{kind}":
                if kind:
                    found.add((number, start, at, kind))
                start = at
                kind = label[2:]
    return found
