"""Studies with compliers, censored times and other gains, whose true bounds are known."""

import functools

import numpy as np
from scipy import stats
from scipy.special import expit, ndtr

import mtr
from tests.oracle import both_bounds, optimum
from tests.trial.intervals.designs import poisson_law
from tests.trial.intervals.trials import Trial, arms, dropouts, mean_of, prognostic, shift

HORIZON = 24


def assigned(rng, rows, design):
    """Return the columns of a design, a fair coin `kind` for each row, and uniform draws.

    Strata treat a quarter of one kind and three quarters of the other. Sampling takes four times as
    many of one kind. The rows of a cluster have alike draws.
    """
    kind, t, columns = rng.integers(2, size=rows), arms(rng, rows), {}
    noise = rng.normal(size=(2, rows))
    if design == "strata":
        t, columns = 1 * (rng.random(rows) < 0.25 + 0.5 * kind), {"strata": kind}
    elif design == "weights":
        kind = 1 * (rng.random(rows) < 0.2)
        columns = {"weights": 1 + 3 * kind}
    elif design == "clusters":
        groups = np.arange(rows) // 20
        t, columns = groups % 2, {"clusters": groups}
        noise = 0.84**0.5 * noise + 0.4 * rng.normal(size=(2, groups.max() + 1))[:, groups]
    elif design == "covariate":
        columns = {"z": kind, "z_noise": rng.normal(size=rows)}
    return columns | {"t": t}, kind, ndtr(noise)


def as_counts(draw):
    def counted(rng):
        columns = draw(rng)
        table = np.column_stack([*columns.values()])
        # Every cell is a small whole number, so a row's digits in base 100 identify it.
        keys = (table * 100.0 ** np.arange(len(columns))).sum(axis=1)
        _, first, counts = np.unique(keys, return_index=True, return_counts=True)
        return dict(zip(columns, table[first].T, strict=True)) | {"counts": counts}

    return counted


def offered(rows, comply, always, outcome, design=None):
    """Those who never take the treatment do worse than compliers, and the rest do better."""

    def draw(rng):
        columns, kind, (u, willing) = assigned(rng, rows, design)
        is_always, is_never = willing < always, willing >= always + comply
        took = 1 * (is_always | (~is_never & (columns["t"] == 1)))
        y = outcome(
            u,
            took,
            1 * is_always - 1 * is_never,
            kind * (design != "clusters" and design is not None),
        )
        return columns | {"y": y, "received": took}

    return draw


def normal(u, took, standing, kind):
    return stats.norm.ppf(u) + 1.5 * took + standing + 2 * kind


def coin(u, took, standing, kind):
    return 1 * (u < 0.2 + 0.3 * took + 0.1 * standing + 0.3 * kind)


def crossed(u, took, standing, kind):
    """On four values, compliers' laws cross by 10%."""
    by_arm = [np.digitize(u, np.cumsum(masses)[:-1]) for _, masses in _CROSSED]
    return np.where(standing == 0, np.choose(took, by_arm), 1 + standing)


def censored(rows, means, follow_up, design=None, whole=None):
    """Exponential times, twice as long in one kind, and perhaps rounded up to `whole` periods."""

    def draw(rng):
        columns, kind, (u, _) = assigned(rng, rows, design)
        doubled = kind * (design in ("strata", "weights", "covariate"))
        time = -np.log(u) * np.take(means, columns["t"]) * (1 + doubled)
        end = rng.uniform(*follow_up, rows)
        if whole:
            time, end = whole * np.ceil(time / whole), whole * np.ceil(end / whole)
        if any(
            _ends_censored(time[columns["t"] == arm], end[columns["t"] == arm]) for arm in (0, 1)
        ):
            return draw(rng)
        return followed(columns, time, end)

    return draw


def _ends_censored(time, end):
    """A trial whose follow-up ends before the horizon is refused, and so is drawn again."""
    seen = np.minimum(time, end)
    return seen.max() < HORIZON and (end < time)[seen == seen.max()].any()


def followed_by_cluster(rng):
    """Events come at 10 or not at all, and 8 of each arm's 10 clusters are censored before then."""
    groups = np.repeat(np.arange(20), 30)
    t, spared = groups % 2, rng.beta(2, 4, 20)[groups]
    time = np.where(rng.random(600) < spared + t * (1 - spared) / 2, 30, 10)
    end = np.where(groups < 4, 30, rng.uniform(0, 8, 20)[groups])
    return {"y": np.minimum(time, end), "event": time <= end, "t": t, "clusters": groups}


def time_laws(means, step):
    """Each arm's law of the time, rounded up to a step and cut at the horizon."""
    times = np.arange(1, round(HORIZON / step) + 1) * step
    alive = [np.exp(-(times - step) / mean) for mean in means]
    return [(times.tolist(), -np.diff(tail, append=0)) for tail in alive]


def fine_laws(means, doubled=False):
    """The paper's sweeps stand in for the linear program on so fine a grid."""
    laws = [time_laws(np.multiply(means, factor), 2**-10) for factor in (1, 1 + doubled)]
    return [
        mtr.DiscreteMeasure(one[0], (one[1] + other[1]) / 2)
        for one, other in zip(*laws, strict=True)
    ]


def time_study(rows, means, follow_up, k, design=None, **options):
    doubled = design in ("strata", "weights", "covariate")
    if design in ("strata", "covariate"):
        truth = mean_of([mtr.bounds(*fine_laws(np.multiply(means, f)), k) for f in (1, 2)])
    else:
        truth = tuple(mtr.bounds(*fine_laws(means, doubled), k, **options))
    scales = np.outer([1, 1 + doubled], means)
    restricted_means = (scales * (1 - np.exp(-HORIZON / scales))).mean(axis=0)
    draw, options = censored(rows, means, follow_up, design), {"horizon": HORIZON, **options}
    return Trial(draw, k, truth, options, np.diff(restricted_means)[0])


def followed(columns, time, end):
    return columns | {"y": np.minimum(time, end), "event": 1 * (time <= end)}


def lost_early(rng, share):
    """Follow-up ends before 4 for a `share` of rows, and otherwise between 12 and 60."""
    early, late = rng.uniform([[0], [12]], [[4], [60]], (2, len(share)))
    return np.where(rng.random(len(share)) < share, early, late)


def restricted_mean(means):
    return np.mean(means * (1 - np.exp(-HORIZON / np.asarray(means))))


def by_site(rows, sites, effect, end):
    """Lives are four times as long at every other site. `end` gives each row's follow-up."""

    def draw(rng):
        t, site = arms(rng, rows), rng.integers(sites, size=rows)
        time = rng.exponential(np.where(site % 2, 32, 8) * effect**t)
        return followed({"t": t, "strata": site}, time, end(rng, t, site % 2 == 0))

    truth = mean_of([mtr.bounds(*fine_laws([mean, mean * effect]), 1) for mean in (8, 32)])
    gain = restricted_mean(np.array([8, 32]) * effect) - restricted_mean([8, 32])
    return Trial(draw, 1, truth, {"horizon": HORIZON}, gain)


def treated_lost(rng, t, is_short):
    return lost_early(rng, 0.6 * t * is_short)


def lost_alike(rng, t, is_short):
    return lost_early(rng, np.full(len(t), 0.2))


def closed_early(rng, t, is_short):
    return np.where(is_short, rng.uniform(0, 12, len(t)), 60)


def by_covariate(rows, prognostic):
    """Censoring depends on z, and so does the event if z is `prognostic`. There is no effect."""

    def draw(rng):
        z, other = rng.normal(size=(2, rows))
        time, end = rng.exponential([15 * np.exp(prognostic * z), 30 * np.exp(z)])
        return followed({"t": arms(rng, rows), "z": z, "z_other": other}, time, end)

    return Trial(draw, 1, (0, 0), {"horizon": HORIZON}, 0)


def timed(rows, two_valued, *, chosen=False, comply=1.0, always=0.0):
    """Times of subjects who have `chosen` their arm by z, or who do not all comply.

    Treatment doubles an exponential time. A `two_valued` one is 10 or beyond the horizon, and
    treatment spares 30% more. Those who refuse an offer do worse, and are lost far more often.
    """

    def draw(rng):
        z, willing = rng.uniform(-1, 1, rows) * chosen, rng.random(rows)
        t = 1 * (rng.random(rows) < expit(1.5 * z))
        standing = 1 * (willing < always) - 1 * (willing >= always + comply)
        took = np.where(standing, standing > 0, t)
        time = rng.exponential(12 * 2.0 ** (took + standing + 1.5 * z))
        if two_valued:
            spared = 0.35 + 0.3 * took + 0.1 * standing + 0.25 * z
            time = np.where(rng.random(rows) < spared, 100, 10)
        columns = {"t": t} | ({"z": z} if chosen else {})
        columns |= {"received": took} if comply < 1 else {}
        return followed(columns, time, lost_early(rng, 0.15 + t * (0.15 + 0.3 * (took == 0))))

    options = {"horizon": HORIZON, "observational": chosen}
    if two_valued:
        return Trial(draw, 1, (0.3, 0.3), options, 0.3 * (HORIZON - 10))
    means = 12 * 2 ** (1.5 * np.linspace(-0.95, 0.95, 20)) if chosen else np.array([12.0])
    truth = mean_of([mtr.bounds(*fine_laws([mean, 2 * mean]), 1) for mean in means])
    return Trial(draw, 1, truth, options, restricted_mean(2 * means) - restricted_mean(means))


def with_zeros(mean, zeros):
    values, masses = poisson_law(mean)
    return values, masses * (1 - zeros) + zeros * (np.array(values) == 0)


def drawn_from(laws, rows, design=None):
    def draw(rng):
        columns, _, (u, _) = assigned(rng, rows, design)
        by_arm = [
            np.take(values, np.digitize(u, np.cumsum(masses)[:-1])) for values, masses in laws
        ]
        return columns | {"y": np.choose(columns["t"], by_arm)}

    return draw


def bounds_of(laws, is_gain, **options):
    return tuple(optimum(laws, is_gain, maximize=most, **options) for most in (False, True))


def relative_bounds(laws, k, inclusive=False, lower_is_better=False, **options):
    """By the linear program. Whole outcomes and a k such as 0.5 make the arithmetic exact."""
    sign = -1 if lower_is_better else 1

    def is_gain(x, y):
        beyond = y - x - k * abs(x)
        return (x, y) != (0, 0) and (beyond >= 0 if inclusive else beyond > 0)

    turned = [([sign * value for value in values], masses) for values, masses in laws]
    return bounds_of(turned, is_gain, **options)


def relative_counts(laws, design=None, **options):
    truth = relative_bounds(laws, 0.5, **options)
    return Trial(drawn_from(laws, 600, design), 0.5, truth, {"relative": True, **options})


def exponentiated(draw, sign=1, zeros=0.0):
    """Outcomes whose logarithms are those drawn, but for a share that are 0 in either arm."""

    def positive(rng):
        columns = draw(rng)
        y = np.exp(sign * columns["y"])
        return columns | {"y": y * (rng.random(len(y)) >= zeros)}

    return positive


class SquareRootGain(mtr.InfStrategy):
    """A gain is a rise of more than k in the outcome's square root."""

    def threshold(self, x):
        return (np.sqrt(x) + self.k) ** 2


def own_threshold(design=None, rows=600):
    truth = bounds_of(_COUNTS, lambda x, y: y**0.5 - x**0.5 > 0.55)
    return Trial(drawn_from(_COUNTS, rows, design), SquareRootGain(0.55), truth)


_CROSSED = [([0, 1, 2, 3], [0.3, 0.15, 0.45, 0.1]), ([0, 1, 2, 3], [0.1, 0.45, 0.15, 0.3])]
_COUNTS = [with_zeros(2, 0.6), with_zeros(4, 0.4)]
_NORMAL = functools.partial(Trial, k=0.5, truth=shift(1.5, 0.5), mean_gain=1.5)
_COIN = functools.partial(Trial, k=0, truth=(0.3, 0.3))
_MEANS, _LIGHT, _HEAVY = (12, 24), (6, 48), (0, 30)
_TIED = Trial(
    censored(600, _MEANS, _HEAVY, whole=6),
    0,
    both_bounds(time_laws(_MEANS, 6), 0),
    {"horizon": HORIZON},
)
_UP, _DOWN = {"relative": True}, {"relative": True, "lower_is_better": True}
# On logarithms these are gains of 0.25 and of 3.5.
_SMALL_RISE, _LARGE_FALL = np.expm1(0.25), -np.expm1(-3.5)
_DESIGNS = {"strata": "within strata", "clusters": "in 30 clusters", "weights": "with weights"}

# With each, the mean ends that it is held to.
REFERENCE = {
    "60% comply, normal": (_NORMAL(offered(2000, 0.6, 0, normal)), (0.304, 1)),
    "60% comply and 10% always take it, 200 rows": (
        _NORMAL(offered(200, 0.6, 0.1, normal)),
        (0.142, 1),
    ),
    "50% comply and 20% always take it, binary": (
        _COIN(offered(2000, 0.5, 0.2, coin)),
        (0.219, 0.381),
    ),
    "10% comply, binary": (_COIN(offered(1000, 0.1, 0, coin)), (0.025, 0.907)),
    "times, lightly censored": (time_study(600, _MEANS, _LIGHT, 1), (0.142, 0.895)),
    "times, heavily censored": (time_study(600, _MEANS, _HEAVY, 1), (0.115, 0.928)),
    "times, no effect": (time_study(600, (12, 12), (0, 26), 6), (0, 0.317)),
}
STUDIES = {name: trial for name, (trial, _) in REFERENCE.items()} | {
    **{
        f"compliers {words}, binary": _COIN(offered(600, 0.6, 0.1, coin, d))
        for d, words in _DESIGNS.items()
    },
    "compliers in 100 clusters, binary": _COIN(offered(2000, 0.6, 0.1, coin, "clusters")),
    "compliers within strata, normal": _NORMAL(offered(600, 0.6, 0.1, normal, "strata")),
    "compliers with a covariate, binary": _COIN(offered(1000, 0.6, 0.1, coin, "covariate")),
    "compliers with a covariate, normal": _NORMAL(offered(600, 0.6, 0.1, normal, "covariate")),
    "compliers as counts": _COIN(as_counts(offered(60_000, 0.3, 0.2, coin))),
    "compliers, 10% harmed": Trial(
        offered(2000, 0.6, 0.1, crossed), 0, both_bounds(_CROSSED, 0, harmed=0.1), {"harmed": 0.1}
    ),
    **{f"times {words}": time_study(600, _MEANS, _HEAVY, 1, d) for d, words in _DESIGNS.items()},
    "times with a covariate": time_study(600, _MEANS, _HEAVY, 1, "covariate"),
    "times, with only 2 clusters an arm followed": Trial(
        followed_by_cluster, 1, (1 / 3, 1 / 3), {"horizon": 18}, 8 / 3
    ),
    "times, one of 2 strata loses its treated, no effect": by_site(800, 2, 1, treated_lost),
    "times in 40 small strata": by_site(600, 40, 2, lost_alike),
    "times of compliers": timed(1000, False, comply=0.6, always=0.1),
    "times of compliers, two values": timed(1000, True, comply=0.6, always=0.02),
    "observational times": timed(1000, False, chosen=True),
    "observational times, two values": timed(1000, True, chosen=True),
    "times with heavy ties": _TIED,
    "times as counts": _TIED._replace(draw=as_counts(censored(5000, _MEANS, _HEAVY, whole=6))),
    "times with few events": time_study(600, (200, 800), _HEAVY, 1),
    "times, 60 rows": time_study(60, _MEANS, _LIGHT, 1),
    "times, 5% may be harmed": time_study(600, _MEANS, _HEAVY, 1, harmed=0.05),
    "times, shorter is better": Trial(
        censored(600, _MEANS[::-1], _HEAVY),
        1,
        tuple(mtr.bounds(*fine_laws(_MEANS), 1)),
        {"horizon": HORIZON, "lower_is_better": True},
    ),
    "50% higher, counts with many zeros": relative_counts(_COUNTS),
    "at least 50% higher, counts with many zeros": relative_counts(_COUNTS, inclusive=True),
    "50% lower, counts with many zeros": relative_counts(_COUNTS[::-1], lower_is_better=True),
    "at least 50% lower, in 30 clusters": relative_counts(
        _COUNTS[::-1], "clusters", lower_is_better=True, inclusive=True
    ),
    "50% higher, many zeros and a covariate": relative_counts(_COUNTS, "covariate"),
    "50% higher, 5% may be harmed": relative_counts(_COUNTS, harmed=0.05),
    "relative rise, log-normal with a covariate": Trial(
        exponentiated(prognostic(400)), _SMALL_RISE, shift(1.5, 0.25), _UP
    ),
    "relative fall, log-normal with a covariate": Trial(
        exponentiated(prognostic(400), -1), _LARGE_FALL, shift(1.5, 3.5), _DOWN
    ),
    "relative rise, a covariate and 10% zeros": Trial(
        exponentiated(prognostic(400), zeros=0.1),
        _SMALL_RISE,
        0.9 * np.array(shift(1.5, 0.25)),
        _UP,
    ),
    "relative rise among compliers": Trial(
        exponentiated(offered(600, 0.6, 0.1, normal)), _SMALL_RISE, shift(1.5, 0.25), _UP
    ),
    "relative rise in censored times": _TIED._replace(
        k=0.5, truth=relative_bounds(time_laws(_MEANS, 6), 0.5), options={"horizon": HORIZON, **_UP}
    ),
    "relative rise, trimmed": Trial(
        dropouts(drawn_from(_COUNTS, 600), (0.9, 0.8)),
        0.5,
        relative_bounds(
            [(_COUNTS[0][0], _COUNTS[0][1] + (np.arange(21) == 0) / 8), _COUNTS[1]], 0.5, full=1
        ),
        {"attrition": "trim", **_UP},
    ),
    "a square-root threshold": own_threshold(),
    "a square-root threshold, 24 rows": own_threshold(rows=24),
    "a square-root threshold, in 30 clusters": own_threshold("clusters"),
    "a square-root threshold, with a covariate": own_threshold("covariate"),
}
