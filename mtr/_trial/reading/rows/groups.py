"""Strata and clusters as codes, in an order that does not depend on that of the rows."""

from collections.abc import Sequence

import numpy as np

from mtr._support.arrays import Ints
from mtr._support.notes import Note, doubt
from mtr._support.phrases import counted, flag_word, listed
from mtr._trial.reading.values.labels import Labels, bare, ranks_of, twins
from mtr._trial.reading.values.matching import note_spellings
from mtr._trial.reading.values.parsed import Reals
from mtr._trial.sample.sample import Sample


def crossed_codes(parts: Sequence[tuple[Labels, Reals]]) -> tuple[Ints, list[str], list[Note]]:
    """Each row's code, the label of each code, and notes, for the combinations that occur.

    Each part is a column and the `Labels.identities` of the rows, none of which may be NaN.
    """
    codes, labels = _coded(*parts[0])
    notes = note_spellings(parts[0][0].name, twins(labels, str.casefold), are_pooled=False)
    for column, identities in parts[1:]:
        more, names = _coded(column, identities)
        notes += note_spellings(column.name, twins(names, str.casefold), are_pooled=False)
        pairs, codes = np.unique(codes * len(names) + more, return_inverse=True)
        labels = [f"{labels[p // len(names)]} / {names[p % len(names)]}" for p in pairs.tolist()]
    return codes, labels, notes


def note_spanning(sample: Sample) -> list[Note]:
    """Give both readings of a cluster with rows in several strata."""
    cluster, stratum, names = sample.cluster, sample.stratum, sample.names
    if cluster is None or stratum is None or names.clusters is None:
        return []
    home = np.zeros(cluster.max() + 1, np.int64)
    home[cluster] = stratum
    if not len(spanning := np.unique(cluster[home[cluster] != stratum])):
        return []
    columns = (names.clusters,) if isinstance(names.clusters, str) else names.clusters
    crossed = "+".join(dict.fromkeys([*names.strata, *columns]))
    pieces = len(np.unique(cluster * len(names.stratum_labels) + stratum))
    text = (
        f"Of the {counted(len(home), 'cluster')} of {listed(columns)}, {len(spanning):,} "
        f"{'has' if len(spanning) == 1 else 'have'} rows in more than one stratum of "
        f"{listed(names.strata)}. Each was taken as one cluster throughout, as in a stepped wedge "
        "or a cluster crossover. If instead the clusters are numbered afresh in each stratum, "
        f"there are {pieces:,} of them: pass --clusters {flag_word(crossed)}."
    )
    return [doubt("clusters_span_strata", text)]


def _coded(column: Labels, identities: Reals) -> tuple[Ints, list[str]]:
    positions = identities.astype(np.intp)
    found = np.flatnonzero(np.bincount(positions))
    texts = [bare(column.texts[position]) for position in found.tolist()]
    ranks = ranks_of(texts)
    codes = np.zeros(len(column.texts), np.int64)
    codes[found] = ranks
    return codes[positions], [texts[index] for index in np.argsort(ranks).tolist()]
