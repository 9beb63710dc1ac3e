"""Which receivers are listening. That one of the others does not hear a target says nothing of its place."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from csiloc_ros.crowd.batch import Batch
from csiloc_ros.maps.radio.radio_map import RadioModel
from csiloc_ros.maps.site import Site

SILENCE = 20.0  # s; an idle ESPresense reports on itself every 15
_LULL = 5.0  # s; if all are silent for longer, it is the network or an empty building
_MOST_STRANGERS = 20


class Receivers:
    def __init__(self, site: Site) -> None:
        self._whole = self.site = site  # as the receivers that are listening have it
        self.dead: frozenset[str] = frozenset()
        self.strangers: set[str] = set()  # that hear a target, but are not part of the site
        self._heard = dict.fromkeys(site.ids, 0.0)
        self._talked, self._t = 0.0, np.inf  # for how long any have been talking, and when last

    def update(self, batch: Batch) -> None:
        sighted = {each.receiver for each in batch.sightings}
        if len(self.strangers) < _MOST_STRANGERS:
            self.strangers |= sighted - self._whole.ids
        if awake := (batch.awake | sighted) & self._whole.ids:
            self._talked, self._t = self._talked + min(max(batch.t - self._t, 0), _LULL), batch.t
            self._heard |= dict.fromkeys(awake, self._talked)
        self._heard |= dict.fromkeys(batch.offline & self._whole.ids, -np.inf)
        if (dead := frozenset(name for name, t in self._heard.items() if self._talked - t > SILENCE)) != self.dead:
            self.dead, self.site = dead, _without(self._whole, dead)


def _without(site: Site, dead: frozenset[str]) -> Site:
    """Only a radio map knows what ought to be heard."""
    models = tuple(_deafened(model, dead) for model in site.rssi_models)
    return site if models == site.rssi_models else replace(site, rssi=models[0], more_rssi=models[1:])


def _deafened(model: RadioModel, dead: frozenset[str]) -> RadioModel:
    old, radios = model.map, model.map.radios
    listens = np.bincount(radios.number, ~np.isin(radios.ids, list(dead))) > 0
    if listens.all() or not listens.any():
        return model
    entry = np.flatnonzero(listens.repeat(np.diff(old.starts)))
    columns = {name: getattr(old, name)[entry] for name in ("cell", "chance", "level", "spread")}
    return replace(model, map=replace(old, starts=np.searchsorted(entry, old.starts), **columns))
