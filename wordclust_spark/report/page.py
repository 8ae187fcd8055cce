"""report.html: one file with its data, style and script inside, which loads nothing else."""

import base64
import hashlib
import json
from importlib import resources
from typing import Any

import jinja2
import numpy as np

from wordclust_spark import __version__
from wordclust_spark.cluster.settings import methods_accepting
from wordclust_spark.counts.dataset import Counts
from wordclust_spark.engine.base import Engine
from wordclust_spark.evaluate import dispersion, scores
from wordclust_spark.lm.class_model import average_mutual_information, class_model
from wordclust_spark.lm.profile import distance_profile
from wordclust_spark.store.model import Model

MOST_WORDS = 250_000
MOST_CONTEXT_ENTRIES = 1_000_000  # Each takes four bytes of the page.
SHARE_LEVELS = 255
SCRIPTS = ("dom.js", "charts.js", "vectors.js", "words.js", "tree.js", "main.js")


def asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text("utf-8")


def render(template: str, **values: Any) -> bytes:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    page = environment.from_string(asset(template)).render(
        style=asset("style.css"), version=__version__, **values
    )
    return page.encode(errors="replace")


def report_page(
    engine: Engine,
    name: str,
    model: Model,
    counts: Counts | None,
    held_out: dict[str, Any] | None = None,
) -> bytes:
    figures = {"classes": f"{model.class_count:,}", "words": f"{len(model.words):,}"}
    if counts:
        figures["tokens"] = f"{counts.manifest['corpus']['tokens']:,}"
    if counts and 1 in counts.distances:
        classes = class_model(engine, counts, model.classes_for(counts, engine.progress))
        figures["bits of mutual information"] = f"{average_mutual_information(classes):.3f}"
    if held_out:
        figures["held-out perplexity"] = f"{held_out['perplexity']:,.1f}"
    script = "\n".join(map(asset, SCRIPTS))
    data = json.dumps(_data(engine, model, counts), ensure_ascii=False, separators=(",", ":"))
    return render(
        "report.html",
        name=name,
        method=model.manifest.get("settings", {}).get("method"),
        figures=figures,
        left_out=max(0, len(model.words) - MOST_WORDS),
        has_tree=model.bits is not None,
        settings=_settings(model),
        data=data.replace("<", "\\u003c"),  # Then no word can end the element that holds them.
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _data(engine: Engine, model: Model, counts: Counts | None) -> dict[str, Any]:
    listed = range(min(len(model.words), MOST_WORDS))
    probabilities, frequencies = scores.word_probabilities(engine, model, counts), model.counts
    if counts and not frequencies.any():
        frequencies = counts.vocabulary.counts_of(model.words)
    found = [] if probabilities is None else dispersion.boxes(model.classes, probabilities)
    forms = ((at, model.surface_forms(at)) for at in (listed if model.forms else ()))
    return {
        "words": [model.shown(position) for position in listed],
        "counts": frequencies[: len(listed)].tolist(),
        "classes": model.classes[: len(listed)].tolist(),
        "forms": {at: found_forms for at, found_forms in forms if len(found_forms) > 1},
        "bits": model.bits and model.bits[: len(listed)],
        "sizes": np.bincount(model.classes).tolist(),
        "tokens": np.bincount(model.classes, frequencies).astype(np.int64).tolist(),
        "boxes": [
            {name: round(value, 4) for name, value in box._asdict().items() if name != "outliers"}
            | {
                "outliers": [
                    [at, round(float(probabilities[at]), 4)]
                    for at in box.outliers[:20]
                    if at in listed
                ]
            }
            for box in found
            if probabilities is not None
        ],
        "vectors": _vectors(engine, model, counts),
        "objective": model.manifest.get("objective"),
        "distances": distance_profile(engine, counts) if counts else [],
    }


def _vectors(engine: Engine, model: Model, counts: Counts | None) -> dict[str, Any] | None:
    """The contexts of the commonest words, with each share's square root in one byte."""
    if model.context_source is None:
        model = model.with_contexts(engine, counts)
    if model.contexts is None or model.contexts.width(model.class_count) > 1 << 16:
        return None
    pointers, columns, shares = model.contexts
    pointers = pointers[: MOST_WORDS + 1]
    pointers = pointers[pointers <= MOST_CONTEXT_ENTRIES]
    roots = np.rint(SHARE_LEVELS * np.sqrt(shares[: pointers[-1]]))
    return {
        "lengths": np.diff(pointers).tolist(),
        "columns": base64.b64encode(columns[: pointers[-1]].astype("<u2").tobytes()).decode(),
        "roots": base64.b64encode(roots.astype(np.uint8).tobytes()).decode(),
    }


def _settings(model: Model) -> dict[str, dict[str, str]]:
    """Those that apply, by heading."""
    manifest, method = model.manifest, model.manifest.get("settings", {}).get("method")
    reading = manifest.get("reading", {})
    groups = {
        "Clustering": {
            n: v for n, v in manifest.get("settings", {}).items() if method in methods_accepting(n)
        },
        "Counting": manifest.get("count_settings", {}),
        "Corpus": manifest.get("corpus", {})
        | {
            f"{kind}: {what}": n
            for kind in ("skipped", "replaced")
            for what, n in reading.get(kind, {}).items()
        },
        "Seconds": manifest.get("timings", {}),
    }
    return {
        heading: {
            name.replace("_", " "): _shown(value)
            for name, value in values.items()
            if value not in (None, [])
        }
        for heading, values in groups.items()
        if values
    }


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return f"{value:,}" if isinstance(value, int) else str(value)
