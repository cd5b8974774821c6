"""Strata and clusters as codes, in an order that does not depend on that of the rows."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mtr._support.arrays import Floats, Ints
from mtr._support.notes import Note, doubt
from mtr._support.phrases import listed, quoted
from mtr._trial.design.sample import Sample
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.request import Request
from mtr._trial.reading.rows.observations import Observations
from mtr._trial.reading.values.labels import Labels, bare, ranks_of
from mtr._trial.reading.values.parsed import Reals


def read_identities(columns: Columns, name: str, units: Observations, notes: list[Note]) -> Reals:
    """For each observation a number that stands for its stratum or cluster, or else NaN."""
    column = columns.labels(name)
    identities = column.identities()
    if units.varies(identities):
        notes.append(
            doubt(
                "group_varies",
                f"A subject's rows differ in {quoted(column.name)}, and the label beside the "
                "outcome was used. It should be the one that held when treatment was assigned.",
            )
        )
    return units.take(identities)


def with_groups(
    sample: Sample,
    columns: Columns,
    request: Request,
    identities: dict[str, Any],
    notes: list[Note],
) -> Sample:
    """The sample with its strata and clusters, from the identities of their columns' labels."""
    coded = {}
    for name, values in identities.items():
        codes, labels, remarks = _coded(columns.labels(name), values)
        coded[columns.name(name)] = codes, labels
        notes += remarks
    names, stratum, cluster = sample.names, None, None
    if strata := tuple(dict.fromkeys(map(columns.name, request.strata))):
        stratum, labels = _crossed([coded[name] for name in strata])
        names = attrs.evolve(names, strata=strata, stratum_labels=tuple(labels))
    if request.clusters is not None:
        name = columns.name(request.clusters)
        cluster, clusters = coded[name]
        names = attrs.evolve(names, clusters=name)
        if stratum is not None:
            _require_nested(name, cluster, clusters, stratum, labels)
    return attrs.evolve(sample, names=names, stratum=stratum, cluster=cluster)


def _coded(column: Labels, identities: Floats) -> tuple[Ints, list[str], list[Note]]:
    """Each row's code, the label of each code, and notes. No identity may be NaN."""
    positions = identities.astype(np.intp)
    found = np.flatnonzero(np.bincount(positions))
    texts = [bare(column.texts[position]) for position in found.tolist()]
    ranks = ranks_of(texts)
    codes = np.zeros(len(column.texts), np.int64)
    codes[found] = ranks
    labels = [texts[index] for index in np.argsort(ranks).tolist()]
    return codes[positions], labels, _note_case(column.name, labels)


def _crossed(parts: Sequence[tuple[Ints, list[str]]]) -> tuple[Ints, list[str]]:
    """The combinations that occur of several columns' codes, and their labels."""
    codes, labels = parts[0]
    for more, names in parts[1:]:
        pairs, codes = np.unique(codes * len(names) + more, return_inverse=True)
        labels = [f"{labels[p // len(names)]} / {names[p % len(names)]}" for p in pairs.tolist()]
    return codes, labels


def _require_nested(
    name: str, cluster: Ints, clusters: list[str], stratum: Ints, strata: list[str]
) -> None:
    """Refuse a cluster with rows in two strata."""
    home = np.zeros(len(clusters), np.int64)
    home[cluster] = stratum
    if (apart := home[cluster] != stratum).any():
        first = cluster[apart].min()
        found = [strata[code] for code in np.unique(stratum[cluster == first])]
        raise ValueError(
            f"Cluster {quoted(clusters[first])} of {quoted(name)} spans the strata "
            f"{listed(found, 4)}, and each cluster must lie within one. If clusters are numbered "
            "afresh in each stratum, give every cluster an id of its own. Otherwise pass the "
            "strata as covariates."
        )


def _note_case(name: str, labels: list[str]) -> list[Note]:
    if len(set(map(str.casefold, labels))) == len(labels):
        return []
    first: dict[str, str] = {}
    second = next(label for label in labels if first.setdefault(label.casefold(), label) != label)
    return [
        doubt(
            "labels_differ_in_case",
            f"Column {quoted(name)} has labels that differ only in case, such as "
            f"{listed([first[second.casefold()], second])}. They were kept apart. If they mean "
            "one group, spell them alike.",
        )
    ]
