"""P-values adjusted for the number of tests."""

import numpy as np

from copulars._base.types import Floats

NAMES = {
    "fdr": "Benjamini-Hochberg",
    "bh": "Benjamini-Hochberg",
    "by": "Benjamini-Yekutieli",
    "holm": "Holm",
    "bonferroni": "Bonferroni",
    "none": "no",
}


def adjusted(pvalues: Floats, adjust: str) -> Floats:
    """Rejecting where these are at most a level controls the method's error rate at that level."""
    count = len(pvalues)
    if adjust in ("none", "bonferroni"):
        return np.minimum(1.0, pvalues * harshest_factor(count, adjust))
    order, ranks = np.argsort(pvalues), np.arange(1, count + 1)
    if adjust == "holm":
        ascending = np.maximum.accumulate(pvalues[order] * ranks[::-1])
    else:
        scaled = pvalues[order] * (harshest_factor(count, adjust) / ranks)
        ascending = np.minimum.accumulate(scaled[::-1])[::-1]
    result = np.empty(count)
    result[order] = np.minimum(1.0, ascending)
    return result


def harshest_factor(count: int, adjust: str) -> float:
    """What a p-value is multiplied by if it is the only small one."""
    if adjust == "by":
        return count * float(np.sum(1 / np.arange(1, count + 1)))
    return 1.0 if adjust == "none" else float(count)
