"""From drives, and whatever is known already, to a site."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.estimation.graph.chain import Trace
from csiloc_ros.estimation.graph.solver import deviations
from csiloc_ros.estimation.locating import locate_all
from csiloc_ros.estimation.two_filter import track_both_ways
from csiloc_ros.locators import make_locator
from csiloc_ros.mapping.drives import findings as says
from csiloc_ros.mapping.drives.findings import Findings
from csiloc_ros.mapping.drives.outcome import anchors_of, map_error, note_paths
from csiloc_ros.mapping.drives.placing import Placing, Track
from csiloc_ros.mapping.drives.readings import placed_at, unplaced
from csiloc_ros.mapping.drives.upkeep import renewed
from csiloc_ros.mapping.fitting import fit_site
from csiloc_ros.maps.drive import Drive, Mark
from csiloc_ros.maps.origin import Origin
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.survey import Readings, Survey, joined
from csiloc_ros.measurements import CsiPacket, Estimate, Range, Scan
from csiloc_ros.progress import Progress, silently
from csiloc_ros.settings import Settings
from csiloc_ros.signals.geodesy import Datum
from csiloc_ros.trackers import make_tracker

_Readings = TypeVar("_Readings", bound=Readings)
_DAY = 86_400.0  # s
_KNOWN = 0.2  # the least share of a drive's readings that the site must know, to place it by
_ON_SURVEY = 0.1  # and the least share of its track that must lie on the survey
_FIX_LASTS = 1.0  # s


def build_site(
    drives: Sequence[Drive], given: Site | None = None, *, progress: Progress = silently
) -> tuple[Site, Findings]:
    """`given` is a fitted site to extend, or only holds a floor plan. Whatever is doubtful comes as a warning too."""
    given, found = given or Site(), Findings()
    datum, heard = _datum(drives, given), list[Survey]()
    for drive in drives:
        heard.append(unplaced(drive.log, next((each.csi for each in (given.survey, *heard) if each.csi), None)))
    traces = [Trace.of(drive.log) for drive in progress(drives, "reading motion")]
    moving = [(drive, trace, own) for drive, trace, own in zip(drives, traces, heard, strict=True) if trace]
    surveys, origin, anchors = [], given.origin or _first_origin(given), given.anchors

    if moving:
        movers, paths, theirs = zip(*moving, strict=True)
        tracks = [_on_site(given, drive) for drive in progress(movers, "tracking")]
        placing = Placing(movers, paths, theirs, tracks, given.anchors, given.grid if len(given.floors) == 1 else None)
        if (given.survey.parts or given.anchors) and not placing.has_frame:
            raise CsilocError(f"{movers[0].name} {says.UNHEARD}".replace(", and is left out", ""))
        placing.solve(progress)
        note_paths(placing, movers, found)
        draws = deviations(placing.graph, placing.values)
        anchors, origin = anchors_of(placing, draws, given.anchors, origin, found)
        origin = map_error(placing, draws, origin, found)
        for number in (n for n, standing in enumerate(placing.standings) if standing.is_placed):
            surveys.append(_along(theirs[number], placing, number, movers[number], tracks[number]))
    for drive, own in ((drive, own) for drive, trace, own in zip(drives, traces, heard, strict=True) if not trace):
        if survey := _between_marks(own, drive) or _by_fixes(own, drive, given):
            surveys.append(survey)
        else:
            found.problems.append(f"{drive.name} {says.UNHEARD if given.ids else says.NO_MOTION}")
    found.placed = len(surveys)

    survey, origin = _renewed(given.survey, _one_after_another(surveys, given.survey), origin, found)
    survey = replace(survey, datum=datum)
    if not surveys or not (survey.parts or anchors):
        raise CsilocError("; ".join(found.problems) or "the drives have no RSSI, CSI or ranges to build a site from")
    for problem in found.problems:
        warnings.warn(problem, InputWarning, stacklevel=2)
    return replace(fit_site(survey, given.grid, anchors, plans=given.plans, progress=progress), origin=origin), found


def _datum(drives: Sequence[Drive], given: Site) -> Datum | None:
    frames = {drive.datum: drive.name for drive in drives if drive.marks}
    frames |= {given.survey.datum: "the site"} if given.survey.parts or given.anchors else {}
    if len(frames) > 1 and (None not in frames or not given.survey.datum):
        raise CsilocError(f"{' and '.join(frames.values())} are not in one frame; give all places in degrees, or none")
    return next(filter(None, frames), None)


def _one_after_another(surveys: Sequence[Survey], old: Survey) -> list[Survey]:
    """Clocks that each start at 0 would mingle the drives. Those that overlap are moved on by whole days."""
    spans, moved = [(part.t.min(), part.t.max()) for part in old.parts], []
    for survey in surveys:
        t = np.concatenate([np.empty(0), *(part.t for part in survey.parts)])
        if len(t) and any(first <= t.max() and t.min() <= last for first, last in spans):
            days = _DAY * np.ceil((max(last for _, last in spans) - t.min()) / _DAY + 1e-3)
            parts = {
                name: replace(part, t=part.t + days) for name in ("rssi", "csi") if (part := getattr(survey, name))
            }
            survey, t = replace(survey, **parts), t + days
        spans += [(t.min(), t.max())] if len(t) else []
        moved.append(survey)
    return moved


def _between_marks(survey: Survey, drive: Drive) -> Survey | None:
    """With no motion to go by, on straight lines."""
    if len(drive.marks) < 2:
        return None
    t, x, y = np.array([each[:3] for each in drive.marks]).T
    floors = [each.floor or 0 for each in drive.marks]

    def placed(readings: _Readings) -> _Readings:
        floor = np.interp(readings.t, t, floors).round().astype(int)
        return placed_at(readings, np.interp(readings.t, t, x + 1j * y, np.nan, np.nan), floor)

    has_floors = drive.marks[0].floor is not None
    return Survey(survey.rssi and placed(survey.rssi), survey.csi and placed(survey.csi), has_floors=has_floors)


def _first_origin(site: Site) -> Origin:
    founding = len(site.survey.rssi or ()), len(site.survey.csi or ())
    return Origin(np.empty(0, complex), np.empty(0), np.empty(0, str), np.empty(0), *founding)


def _is_known(drive: Drive, site: Site) -> bool:
    ids = [name for each in drive.log if isinstance(each, Scan) for name in each.ids]
    ids += [each.id for each in drive.log if isinstance(each, CsiPacket | Range)]
    return sum(map(site.ids.__contains__, ids)) > _KNOWN * len(ids)


def _on_site(site: Site, drive: Drive) -> Track | None:
    if not _is_known(drive, site):
        return None
    estimates, astray = track_both_ways(site, drive.log, partial(make_tracker, settings=Settings()))
    return (estimates, astray) if estimates and np.mean(astray < 0.5) > _ON_SURVEY else None


def _along(survey: Survey, placing: Placing, number: int, drive: Drive, track: Track | None) -> Survey:
    """A reading is on the floor of the nearest mark or estimate that names one."""
    known: list[Mark | Estimate] = [*drive.marks, *(track[0] if track else ())]
    floors = [(each.t, each.floor) for each in known if each.floor is not None]
    since, floor = np.array(sorted(floors) or [(0, 0)]).T

    def placed(readings: _Readings) -> _Readings:
        storey = floor[np.interp(readings.t, since, np.arange(len(since))).round().astype(int)].astype(int)
        return placed_at(readings, placing.chains[number].where(placing.values, readings.t), storey)

    return Survey(survey.rssi and placed(survey.rssi), survey.csi and placed(survey.csi), has_floors=bool(floors))


def _by_fixes(survey: Survey, drive: Drive, site: Site) -> Survey | None:
    """With no motion to go by, each scan is taken to be where it fits."""
    fixes: list[Estimate] = (
        list(locate_all(make_locator(site), drive.log, Settings())) if _is_known(drive, site) else []
    )
    if not fixes:
        return None
    t, points = np.array([fix.t for fix in fixes]), np.array([complex(fix.x, fix.y) for fix in fixes])
    floors = np.array([fix.floor or 0 for fix in fixes])

    def placed(readings: _Readings) -> _Readings:
        fix = np.searchsorted(t, readings.t).clip(max=len(t) - 1)
        return placed_at(readings, np.where(abs(t[fix] - readings.t) < _FIX_LASTS, points[fix], np.nan), floors[fix])

    return Survey(survey.rssi and placed(survey.rssi), survey.csi and placed(survey.csi))


def _renewed(old: Survey, new: Sequence[Survey], origin: Origin, found: Findings) -> tuple[Survey, Origin]:
    rssi, csi, founding_rssi, founding_csi = old.rssi, old.csi, origin.founding_rssi, origin.founding_csi
    founders = [Survey(joined(each.rssi for each in new), joined(each.csi for each in new))]
    for survey in new if old.parts else founders:
        rssi, founding_rssi = renewed(rssi, founding_rssi, survey.rssi)
        csi, founding_csi = renewed(csi, founding_csi, survey.csi)
    survey = replace(old, rssi=rssi, csi=csi, has_floors=old.has_floors or any(each.has_floors for each in new))
    before, after = ({name for part in each.parts for name in np.unique(part.id).tolist()} for each in (old, survey))
    found.adopted, found.retired = sorted(after - before) if before else [], sorted(before - after)
    return survey, replace(origin, founding_rssi=founding_rssi, founding_csi=founding_csi)
