"""The finite-sample interval, from a band around each arm's distribution function."""

import math

from mtr._inference.rows import Rows
from mtr._inference.scores import Proof, Search
from mtr._runtime.threads import thread_map


def band_ends(
    control: Rows, treated: Rows, ks: list[float], confidence: float, inclusive: bool
) -> list[tuple[float, float]]:
    """Return the ends at each k, which hold together at any size. They may cross or leave [0, 1].

    By the Dvoretzky–Kiefer–Wolfowitz inequality, the errors of the two distribution functions sum
    to at most `slack` everywhere. So every certificate holds at once, if it pays that much for
    each pair of values that it reads from them.
    """
    spread = control.effective_size**-0.5 + treated.effective_size**-0.5
    slack = math.sqrt(math.log(4 / (1 - confidence)) / 2) * spread
    search = Search.of(control, treated, slack, len(ks))

    def proved(proof: Proof) -> float:
        return proof.control.mean(control) - proof.treated.mean(treated) - proof.price

    def ends(k: float) -> tuple[float, float]:
        return proved(search.inf(k, inclusive)), 1 - proved(search.sup(k, inclusive))

    return thread_map(ends, ks, search.work)
