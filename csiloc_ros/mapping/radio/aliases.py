"""Which ids are names of one radio."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from csiloc_ros.maps.radio.fingerprints import Fingerprints
from csiloc_ros.maps.radio.radios import Radios

_ALIKE = 0.55  # where 1 is always heard together and at the same level
_TOLERANCE = 4.0  # dB
_DOUBT = 2.0  # scans: a few coincidences prove nothing


def find_radios(fingerprints: Fingerprints) -> Radios:
    """Each id joins the most widely heard one that it resembles; addresses themselves play no part."""
    phasors = fingerprints.levels.astype(np.complex64)
    phasors.data = np.exp(1j * phasors.data / _TOLERANCE)
    agreement = (phasors.conj().T.tocsr() @ phasors).real  # sums cos(difference) over the scans with both
    heard = agreement.diagonal()
    scale = sparse.diags((heard + _DOUBT) ** -0.5)
    alike = (scale @ agreement @ scale > _ALIKE).tocsr()
    leader = np.full(len(heard), -1)
    for column in np.argsort(-heard.round(), kind="stable"):
        if leader[column] < 0:
            group = np.append(alike.indices[alike.indptr[column] : alike.indptr[column + 1]], column)
            leader[group[leader[group] < 0]] = column
    return Radios(fingerprints.ids, np.unique(leader, return_inverse=True)[1])


def merged(radios: Radios, fingerprints: Fingerprints) -> Fingerprints:
    """With one column per radio, named after one of its ids."""
    entries = fingerprints.levels.tocoo()
    where, shape = (entries.row, radios.number[entries.col]), (len(fingerprints), len(radios))
    levels = sparse.csr_matrix((entries.data, where), shape)
    count = sparse.csr_matrix((np.ones(entries.nnz), where), shape).data
    levels.data /= count
    ages = sparse.csr_matrix((fingerprints.ages + 1j, where), shape).data.real / count  # 1j keeps zeros stored
    ids = radios.ids[np.unique(radios.number, return_index=True)[1]]
    return replace(fingerprints, ids=ids, levels=levels, ages=ages)
