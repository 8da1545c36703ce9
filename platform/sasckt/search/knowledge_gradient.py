"""The evaluation that best tells the leading design from its rivals.

Under noise, expected improvement returns to the leader again and again, where one more result says
little. The best design is found sooner from results on the slopes around it, or in a finite space
from repeats of the close contenders. This is a smooth form of the knowledge gradient.
"""

import numpy as np

from sasckt.arrays import Array
from sasckt.surrogates.flexible import FlexibleProcess

_RIVALS = 64
_TINY = 1e-300


def log_knowledge_gain(model: FlexibleProcess, features: Array, contenders: int) -> Array:
    """For a result at each of `features` (m, f), the log of the regret that it should remove.

    The first `contenders` of them may be the best design. Each one's difference from the leader is
    normal, with mean δ and deviation s, and its expected improvement on the leader has the slope
    φ(δ/s)/2s in s². The gain sums those slopes times the variance that the result removes.
    """
    mean, deviation = model.predict(features)
    leader = int(mean[:contenders].argmin())
    rivals = np.argsort((mean - 2 * deviation)[:contenders], kind="stable")[:_RIVALS]
    rivals = rivals[(features[rivals] != features[leader]).any(axis=1)]
    if len(rivals) == 0:
        return np.log(deviation)
    covariance = model.covariance(features[np.r_[leader, rivals]], features)
    variances = deviation[rivals] ** 2 + deviation[leader] ** 2 - 2 * covariance[0, rivals]
    variances = np.maximum(variances, 1e-14)
    log_slopes = (
        -((mean[rivals] - mean[leader]) ** 2 / variances + np.log(8 * np.pi * variances)) / 2
    )
    removed = (covariance[1:] - covariance[0]) ** 2 / (deviation**2 + model.noise)
    top = log_slopes.max()
    return np.asarray(top + np.log(np.exp(log_slopes - top) @ removed + _TINY))
