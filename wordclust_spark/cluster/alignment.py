"""Renumbering classes so that as many tokens as possible keep the id they had."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from wordclust_spark.arrays import Array
from wordclust_spark.cluster.problem import Clustering


def align_classes(clustering: Clustering, previous: Array, counts: Array) -> Clustering:
    """Renumber the classes by a maximum-weight matching with the previous ones.

    `previous` and `counts` have the shape (words,); -1 marks a word that had no class.
    """
    class_count = int(clustering.classes.max()) + 1
    can_keep_id = (previous >= 0) & (previous < class_count)
    shared_tokens = np.zeros((class_count, class_count))
    cells = (clustering.classes[can_keep_id], previous[can_keep_id])
    np.add.at(shared_tokens, cells, counts[can_keep_id])
    _, matched_ids = linear_sum_assignment(shared_tokens, maximize=True)
    new_ids = matched_ids.astype(np.int32)

    memberships = clustering.memberships
    if memberships is not None:
        used, unused = np.split(memberships.columns, [class_count])
        old_ids = np.argsort(new_ids)
        memberships = memberships._replace(columns=np.append(used[old_ids], unused))
    merges = None if clustering.merges is None else new_ids[clustering.merges]
    return replace(
        clustering, classes=new_ids[clustering.classes], merges=merges, memberships=memberships
    )
