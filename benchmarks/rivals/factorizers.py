"""Word classes by scikit-learn's KL NMF or by enstop: python factorizers.py TOOL TEXT K."""

import sys
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

ITERATIONS = 50  # About as many as our PLSA takes to converge.


def nmf(matrix: Any, classes: int, iterations: int) -> Any:
    from sklearn.decomposition import NMF

    options = {"init": "random", "solver": "mu", "beta_loss": "kullback-leibler", "tol": 0}
    model = NMF(classes, max_iter=iterations, random_state=0, **options)
    with warnings.catch_warnings(action="ignore"):
        return model.fit_transform(matrix) * model.components_.sum(axis=1)


def enstop(matrix: Any, classes: int, iterations: int) -> Any:
    from enstop.plsa import plsa_fit

    weights = np.ones(matrix.shape[0], np.float32)
    return plsa_fit(matrix, classes, weights, n_iter=iterations, tolerance=0, random_state=0)[0]


TOOLS = {"nmf": nmf, "enstop": enstop}


def main(tool: str, text: Path, classes: int) -> None:
    lines = [line.split() for line in text.read_text().splitlines()]
    words = [
        word for word, count in Counter(w for line in lines for w in line).items() if count >= 3
    ]
    ids = {word: id for id, word in enumerate(words)}
    stream = np.array(
        [id for line in lines for id in (*(ids.get(w, len(ids)) for w in line), len(ids) + 1)]
    )
    matrix = sparse.csr_matrix((np.ones(len(stream) - 1, np.float32), (stream[:-1], stream[1:])))
    labels = TOOLS[tool](matrix[: len(words)], classes, ITERATIONS).argmax(axis=1)
    sys.stdout.writelines(f"{word}\t{label}\n" for word, label in zip(words, labels, strict=True))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
