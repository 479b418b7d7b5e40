"""An easier shop for the hot stages of an anneal (search space smoothing; Gu and Huang, 1994).

Long jobs weigh more in it, because once the machines are packed there is no way to make room for one. And nights and
weekends are shorter, because the jump in cost at the end of a shift would trap the search early.
"""

import numpy as np

from lagdb.solver.core.shop import Shop
from lagdb.solver.model import Ints


def smoothed(shop: Shop, strength: float, duration: float) -> Shop:
    """Only the costs change, and not at all at strength 0. `duration` is that of a typical job."""
    if not strength:
        return shop
    jobs, stretches, durations = shop.jobs.copy(), shop.stretches.copy(), shop.options["duration"]
    emphasis = np.maximum(durations.sum(axis=1) / np.count_nonzero(durations, axis=1) / duration, 1.0) ** strength
    jobs["slope"], jobs["curvature"] = jobs["slope"] * emphasis, jobs["curvature"] * emphasis
    closed = _closed_for_all(shop)
    if len(closed):
        cuts = np.floor(strength * np.maximum(closed[:, 1] - closed[:, 0] - duration, 0))
        cut_before = np.column_stack((np.cumsum(cuts) - cuts, np.cumsum(cuts))).ravel()
        jobs["due"] -= np.interp(jobs["due"], closed.ravel(), cut_before)
        stretches["shift"] -= np.interp(stretches["end"] + stretches["shift"], closed.ravel(), cut_before).astype(int)
    return shop._replace(jobs=jobs, stretches=stretches)


def _closed_for_all(shop: Shop) -> Ints:
    """List the spans of clock slots in which no pool is open."""
    firsts = np.append(0, shop.stretches["end"][:-1])
    firsts[shop.pools["first_stretch"][shop.pools["length"] > 0]] = 0
    opens, closes = firsts + shop.stretches["shift"], shop.stretches["end"] + shop.stretches["shift"]
    order = np.argsort(opens, kind="stable")
    spans = np.column_stack((np.maximum.accumulate(closes[order])[:-1], opens[order][1:]))
    return np.asarray(spans[spans[:, 0] < spans[:, 1]])
