"""Notices a scanner's driver that sends one scan again and again, with new stamps."""

import numpy as np

from hj_safety.model.beams import Beams
from hj_safety.model.frame import Frame

_SHARE = 0.02  # of the hits, which must be out of place


def is_contradicted(beams: Beams, first: Frame, tolerance: float) -> bool:
    """Whether the car's motion rules out that it has just seen these ranges for the second time.

    `first` is its pose at the first time, as seen from it now. Where its hits were then, they must
    be now too, to within `tolerance` m. That is so along a corridor, which a simulator without
    noise may rightly show unchanged. A scan whose hits all have one range is taken as made up.
    """
    hits = beams.sure_hits()
    if not len(hits) or np.ptp(abs(hits - beams.origin)) < 1e-6:
        return False
    x, y, _ = first.to_parent(hits.real, hits.imag)
    seen = x + 1j * y - beams.origin
    angles = (np.angle(seen) - beams.angle[0]) % (2 * np.pi) + beams.angle[0]
    left = beams.angle.searchsorted(angles)
    is_in_view = (left > 0) & (left < len(beams.angle))
    beside = beams.free[np.stack([left[is_in_view] - 1, left[is_in_view]])]
    distances = abs(seen[is_in_view])
    # Only a hit that the scan now sees through counts. One that is farther may be hidden.
    return bool((distances < beside.min(axis=0) - tolerance).sum() > _SHARE * len(hits))
