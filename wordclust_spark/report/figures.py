"""The figures of Bassiou and Kotropoulos (2005, 2008), as PNG images."""

import io
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from wordclust_spark.evaluate.grid import Cell, Models, Rows


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    return image.getvalue()


def _panels(rows: int, columns: int, **sharing: Any) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(5 * columns, 3.3 * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(axis="y", alpha=0.3)
    return figure, panels


def _curves(panel: Any, curves: dict[str, dict[int, float]], unit: str) -> None:
    for name, curve in curves.items():
        panel.plot(list(curve), list(curve.values()), marker="o", label=name)
    panel.set(
        xlabel="distance d, or H",
        ylabel=unit,
        xticks=sorted({x for c in curves.values() for x in c}),
    )
    panel.legend(frameon=False)


def variation_figure(curves: dict[str, dict[int, float]]) -> bytes:
    figure, panels = _panels(1, 2, sharey=True)
    for panel, is_first in zip(panels, (True, False), strict=True):
        own = {name: curve for name, curve in curves.items() if name.startswith("I-") == is_first}
        _curves(panel, own, "normalized variation of information")
        panel.set_title("Mahalanobis merging" if is_first else "PLSA")
    return _png(figure)


def dispersion_figure(models: Models, cells: Sequence[Cell], anchors: Sequence[int]) -> bytes:
    """In each model, the classes of the same words, which are given by position."""
    figure, panels = _panels(len(cells) // 2, 2, sharey=True)
    for panel, cell in zip(panels, cells, strict=True):
        model = models[cell]
        assert model.probabilities is not None
        panel.boxplot(
            [model.probabilities[model.members[model.classes[anchor]]] for anchor in anchors]
        )
        panel.set_xticklabels(
            [model.shown(anchor) for anchor in anchors], rotation=30, parse_math=False
        )
        panel.set(title=f"{cell.family}, {cell.label}", ylabel="assignment probability")
    return _png(figure)


def perplexity_figure(rows: Rows) -> bytes:
    curves: dict[str, dict[int, float]] = {}
    for row in rows:
        curves.setdefault(row["model"], {})[row["distance"]] = row["perplexity"]
    alone, (figure, panels) = curves.pop("distance"), _panels(1, 2)
    _curves(
        panels[0], {name: {1: alone[1]} | curve for name, curve in curves.items()}, "perplexity"
    )
    _curves(panels[1], {"one distance alone": alone}, "perplexity")
    return _png(figure)
