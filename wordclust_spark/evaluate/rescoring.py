"""Choosing from n-best lists with a sentence mixture, and how often the choice is right."""

from collections.abc import Sequence

import numpy as np

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.sentences.items import Sentences
from wordclust_spark.cluster.sentences.settings import RescoreSettings
from wordclust_spark.corpus.formats.nbest import NBest
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.errors import UserError
from wordclust_spark.store.mixtures import SentenceModel


def score_hypotheses(
    model: SentenceModel, lists: Sequence[NBest], settings: RescoreSettings
) -> list[Array]:
    if model.itemizer.kind == "rules":
        raise UserError(
            "This model scores parses, and n-best lists hold none. Use an n-gram model."
        )
    texts = [hypothesis for listed in lists for hypothesis in listed.hypotheses]
    bags = [(text, model.itemizer.of_words(model.tokenizer.words_of(text))) for text in texts]
    scores = model.mixture.log_probabilities(
        Sentences.of((0, 0), bags, Notes()), settings.smoothing == "smooth"
    )
    if settings.length_norm:
        scores /= [max(1, len(bag)) for _, bag in bags]
    if settings.score_weight:
        if unscored := [listed.id for listed in lists if listed.scores is None]:
            raise UserError(f"The list {unscored[0]!r} has no scores. Drop --score-weight.")
        scores += settings.score_weight * np.array(
            [s for listed in lists for s in listed.scores or ()]
        )
    return np.split(scores, np.cumsum([len(listed.hypotheses) for listed in lists])[:-1])


def accuracies(lists: Sequence[NBest], scores: Sequence[Array]) -> dict[str, dict[str, float]]:
    """Over the lists with a reference, and over those that hold it and a rival, as in the paper.

    Repeated hypotheses count once, and a tie earns a share, so the list's order gives no help.
    """
    outcomes: dict[str, list[tuple[float, float, float]]] = {"all": [], "contested": []}
    for listed, own in zip(lists, scores, strict=True):
        if listed.reference is not None:
            reference, distinct = " ".join(listed.reference.split()), set(listed.hypotheses)
            best = {
                text
                for text, s in zip(listed.hypotheses, own, strict=True)
                if s >= own.max() - 1e-9
            }
            chance = (reference in distinct) / len(distinct)
            outcome = (reference in best) / len(best), listed.hypotheses[0] == reference, chance
            outcomes["all"].append(outcome)
            outcomes["contested"] += [outcome] * (0 < chance < 1)
    return {
        name: {"lists": len(found)}
        | dict(
            zip(("chosen", "first_choice", "chance"), np.mean(found, axis=0).tolist(), strict=True)
        )
        for name, found in outcomes.items()
        if found
    }
