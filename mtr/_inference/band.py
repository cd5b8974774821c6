"""The finite-sample interval, from a band around each arm's distribution function."""

import math

import numpy as np

from mtr._inference.rows import Rows
from mtr._inference.scores import Proof, Search
from mtr._runtime.arrays import Floats
from mtr._runtime.threads import thread_map


def band_estimates(
    control: Rows, treated: Rows, ks: list[float], confidence: float, inclusive: bool
) -> tuple[Floats, Floats]:
    """Return the inf and one less the sup at each k, and margins that hold together at any size.

    By the Dvoretzky–Kiefer–Wolfowitz inequality, the errors of the two distribution functions sum
    to at most `slack` everywhere. So every certificate holds at once, if it pays that much for
    each pair of values that it reads from them.
    """
    spread = control.effective_size**-0.5 + treated.effective_size**-0.5
    slack = math.sqrt(math.log(4 / (1 - confidence)) / 2) * spread
    search = Search.of(control, treated, slack, len(ks))

    def proved(proof: Proof) -> tuple[float, float]:
        return proof.control.mean(control) - proof.treated.mean(treated), proof.price

    def both(k: float) -> list[tuple[float, float]]:
        return [proved(search.inf(k, inclusive)), proved(search.sup(k, inclusive))]

    found = np.array(thread_map(both, ks, search.work))
    return found[..., 0], found[..., 1]
