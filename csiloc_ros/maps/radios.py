"""One radio often serves many network names, each with its own address. It is still one witness."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from csiloc_ros.maps.fingerprints import Fingerprints

_ALIKE = 0.55  # where 1 is always heard together and at the same level
_TOLERANCE = 4.0  # dB
_DOUBT = 2.0  # scans: a few coincidences prove nothing


@dataclass(frozen=True, eq=False)
class Radios:
    ids: np.ndarray
    number: np.ndarray  # of the radio behind each id

    @classmethod
    def find(cls, fingerprints: Fingerprints) -> Radios:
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
        return cls(fingerprints.ids, np.unique(leader, return_inverse=True)[1])

    def __len__(self) -> int:
        return int(self.number.max()) + 1

    def numbers(self, ids: Iterable[str]) -> np.ndarray:
        """-1 for an id that is not known."""
        return np.array([self._number.get(name, -1) for name in ids], dtype=int)

    def merge(self, fingerprints: Fingerprints) -> Fingerprints:
        """With one column per radio, named after one of its ids."""
        entries = fingerprints.levels.tocoo()
        where, shape = (entries.row, self.number[entries.col]), (len(fingerprints), len(self))
        levels = sparse.csr_matrix((entries.data, where), shape)
        levels.data /= sparse.csr_matrix((np.ones(entries.nnz), where), shape).data
        ids = self.ids[np.unique(self.number, return_index=True)[1]]
        return replace(fingerprints, ids=ids, levels=levels, ages=np.zeros(levels.nnz))

    @cached_property
    def _number(self) -> dict[str, int]:
        return dict(zip(self.ids.tolist(), self.number.tolist(), strict=True))
