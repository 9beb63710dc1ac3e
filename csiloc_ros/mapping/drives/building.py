"""From drives, and whatever is known already, to a site."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from csiloc_ros.errors import CsilocError, InputWarning
from csiloc_ros.estimation.graph.trace import Trace
from csiloc_ros.estimation.locating import locate_all
from csiloc_ros.estimation.tracker import DefaultTracker
from csiloc_ros.estimation.two_filter import track_both_ways
from csiloc_ros.locators import make_locator
from csiloc_ros.mapping.drives import findings as says
from csiloc_ros.mapping.drives.findings import Findings
from csiloc_ros.mapping.drives.outcome import anchors_of, map_error, note_paths
from csiloc_ros.mapping.drives.placing import Placing, Recording, Track
from csiloc_ros.mapping.drives.readings import KINDS_HEARD, floors_at, placed, unplaced
from csiloc_ros.mapping.drives.registration import marked_by_laser
from csiloc_ros.mapping.drives.repeats import hashes_of, unrepeated
from csiloc_ros.mapping.drives.upkeep import moved, newest, renewed
from csiloc_ros.mapping.fitting import fit_site
from csiloc_ros.mapping.ranging import floors_of
from csiloc_ros.maps.anchors import NO_RANGING, Anchors
from csiloc_ros.maps.drive import Drive, Mark
from csiloc_ros.maps.origin import Origin
from csiloc_ros.maps.site import Site
from csiloc_ros.maps.survey import Survey, joined
from csiloc_ros.measurements import Bearing, CsiPacket, Estimate, Range, Scan
from csiloc_ros.models.motion.mishaps import mended
from csiloc_ros.progress import Progress, silently
from csiloc_ros.settings import Settings
from csiloc_ros.signals.geodesy import Datum

_DAY, _PAUSE = 86_400.0, 60.0  # s
_KNOWN = 0.2  # the least share of a drive's readings that the site must know, to place it by
_ON_SURVEY = 0.1  # and the least share of its track that must lie on the survey
_INHERITED = 0.3  # share of the variance of fixes that they have in common, and pass on to the map
_FIX_LASTS = 1.0  # s


def build_site(
    drives: Sequence[Drive],
    given: Site | None = None,
    *,
    settings: Settings | None = None,
    progress: Progress = silently,
) -> tuple[Site, Findings]:
    """`given` is a fitted site to extend, or only holds a floor plan. Whatever is doubtful comes as a warning too.

    The `settings` describe the drives' receiver: its height, its tags and the windows. By default they are the site's.
    """
    given, found = given or Site(), Findings()
    settings, datum, origin = settings or given.settings, _datum(drives, given), given.origin or _first_origin(given)
    rows, surveyed = list[tuple[Drive, Survey, Trace | None]](), hashes_of(given.survey)
    for drive in progress(drives, "reading motion"):
        layout = next((each.csi for each in (given.survey, *(row[1] for row in rows)) if each.csi), None)
        log, mishaps = mended(drive.log)
        heard, hashes = unrepeated(drive, unplaced(log, layout), np.r_[origin.signatures, surveyed])
        if heard is None:
            found.problems.append(f"{drive.name} {says.REPEATED}")
            continue
        origin = replace(origin, signatures=np.r_[origin.signatures, hashes])
        found.problems += says.about(drive, mishaps)
        drive = replace(drive, log=log)
        if (plan := given.sole_plan) and not drive.marks and not _is_known(drive, given):
            drive = marked_by_laser(drive, plan, settings)
        rows.append((drive, heard, Trace.of(log, mishaps)))
        if not settings.tags and len(tags := {each.tag for each in log if isinstance(each, Range)}) > 1:
            found.problems.append(f"{drive.name}: {says.ONE_TAG.format(', '.join(sorted(tags)))}")
    if drives and not rows:
        _warn(found)
        return given, found
    surveys, anchors = list[Survey](), given.anchors
    if moving := [
        Recording(d, own, trace, _on_site(given, d, settings)) for d, own, trace in progress(rows, "tracking") if trace
    ]:
        surveys, anchors, origin = _by_graph(moving, given, origin, settings, found, progress)
    for drive, own in ((drive, own) for drive, own, trace in rows if not trace):
        if survey := _between_marks(own, drive):
            surveys.append(survey)
        elif fixes := _fixes(drive, given, settings):
            surveys.append(_by_fixes(own, fixes))
            inherited = _INHERITED * np.median([fix.covariance.trace() / 2 for fix in fixes])
            origin = replace(origin, hearsay=max(origin.hearsay, float(inherited)))
            found.map_error = max(found.map_error or 0, math.sqrt(2 * origin.hearsay))
        else:
            found.problems.append(f"{drive.name} {says.UNHEARD if given.ids else says.NO_MOTION}")
    found.placed = len(surveys)

    survey, origin = _renewed(given.survey, _one_after_another(surveys, given.survey), origin, found)
    if not surveys or not (survey.parts or anchors):
        raise CsilocError(
            "; ".join(found.problems) or "the drives have no RSSI, CSI, ranges or bearings to build a site from"
        )
    _warn(found)
    if survey.ranges:  # they are the old survey's alone
        settings = replace(settings, receiver_height=given.receiver_height)
    site = fit_site(
        replace(survey, datum=datum), given.grid, anchors, plans=given.plans, settings=settings, progress=progress
    )
    return replace(site, origin=origin), found


def _warn(found: Findings) -> None:
    for problem in found.problems:
        warnings.warn(problem, InputWarning, stacklevel=3)


def _by_graph(
    recordings: Sequence[Recording],
    given: Site,
    origin: Origin,
    settings: Settings,
    found: Findings,
    progress: Progress,
) -> tuple[list[Survey], Anchors | None, Origin]:
    placing, listed = Placing(recordings, given, settings), given.anchors or NO_RANGING.anchors
    if (given.survey.parts or given.anchors) and not placing.has_frame:
        raise CsilocError(f"{recordings[0].drive.name} {says.UNHEARD}".replace(", and is left out", ""))
    placing.solve(progress)
    note_paths(placing, found)
    draws = placing.draws
    anchors, origin = anchors_of(placing, draws, listed, origin, found)
    anchoring, surveys, floor = placing.anchoring, [], np.zeros(len(placing.anchoring.t), int)
    for number in np.flatnonzero(placing.is_placed).tolist():
        drive, heard, _, track = recordings[number]
        known: list[Mark | Estimate] = [*drive.marks, *(track.estimates if track else ())]
        ranged = anchoring.drive == number
        where = partial(placing.chains[number].where, placing.values, mount=complex(*drive.antenna))
        if bearings := heard.bearings:  # those that the device measured count from its heading
            chain = placing.chains[number]
            heard = replace(heard, bearings=replace(bearings, yaw=chain.yaw(placing.values, bearings.t)))
        surveys.append(placed(heard, where, known))
        floor[ranged] = floors_at(anchoring.t[ranged], known)
    ranges = (
        each[placing.is_placed[anchoring.drive]]
        for each in (anchoring.ids[anchoring.anchor], floor, anchoring.ranges.metres)
    )
    yaw = None if listed.yaw is None else np.r_[listed.yaw, np.nan][listed.rows(anchors.ids)]
    anchors = replace(anchors, floor=floors_of(anchors.ids, listed, *ranges), yaw=yaw)
    return surveys, anchors if len(anchors.ids) else None, map_error(placing, draws, origin, found)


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
            days = _DAY * np.ceil((max(last for _, last in spans) - t.min() + _PAUSE) / _DAY)
            parts = {name: replace(part, t=part.t + days) for name in KINDS_HEARD if (part := getattr(survey, name))}
            survey, t = replace(survey, **parts), t + days
        spans += [(t.min(), t.max())] if len(t) else []
        moved.append(survey)
    return moved


def _between_marks(survey: Survey, drive: Drive) -> Survey | None:
    """With no motion to go by, on straight lines. Only a mark with a heading tells the antenna from the base."""
    t, points, yaw = drive.marked
    points += complex(*drive.antenna) * np.nan_to_num(np.exp(1j * yaw))
    return placed(survey, lambda at: np.interp(at, t, points, np.nan, np.nan), drive.marks) if len(t) > 1 else None


def _first_origin(site: Site) -> Origin:
    founding = len(site.survey.rssi or ()), len(site.survey.csi or ())
    return Origin(np.empty(0, complex), np.empty(0), np.empty(0, str), np.empty(0), *founding)


def _is_known(drive: Drive, site: Site) -> bool:
    ids = [name for each in drive.log if isinstance(each, Scan) for name in each.ids]
    ids += [each.id for each in drive.log if isinstance(each, CsiPacket | Range | Bearing)]
    return sum(map(site.ids.__contains__, ids)) > _KNOWN * len(ids)


def _on_site(site: Site, drive: Drive, settings: Settings) -> Track | None:
    """What is tracked is the antenna, or the base where tags measure the ranges."""
    if not _is_known(drive, site):
        return None
    mount = 0j if settings.tags and any(isinstance(each, Range) for each in drive.log) else complex(*drive.antenna)

    def tracker_on(site: Site) -> DefaultTracker:
        tracker = DefaultTracker(site, settings)
        if mount:
            tracker.mount(mount)
        return tracker

    estimates, off_map = track_both_ways(site, drive.log, tracker_on)
    return Track(estimates, off_map, mount) if estimates and np.mean(off_map < 0.5) > _ON_SURVEY else None


def _fixes(drive: Drive, site: Site, settings: Settings) -> list[Estimate]:
    """Without the map's own error, which the site has already."""
    is_known, bare = _is_known(drive, site), replace(site, origin=None)
    return list(locate_all(make_locator(bare, settings), drive.log, settings)) if is_known else []


def _by_fixes(survey: Survey, fixes: Sequence[Estimate]) -> Survey:
    """With no motion to go by, each scan is taken to be where it fits."""
    t, points = np.array([fix.t for fix in fixes]), np.array([complex(fix.x, fix.y) for fix in fixes])

    def where(at: np.ndarray) -> np.ndarray:
        fix = np.searchsorted(t, at).clip(max=len(t) - 1)
        return np.where(abs(t[fix] - at) < _FIX_LASTS, points[fix], np.nan)

    return placed(survey, where, fixes)


def _renewed(old: Survey, new: Sequence[Survey], origin: Origin, found: Findings) -> tuple[Survey, Origin]:
    rssi, csi, founding_rssi, founding_csi = old.rssi, old.csi, origin.founding_rssi, origin.founding_csi
    founders = [Survey(joined(each.rssi for each in new), joined(each.csi for each in new))]
    shifted = set[str]()
    for survey in new if old.parts else founders:
        shifted.update(moved(rssi, survey.rssi))
        rssi, founding_rssi = renewed(rssi, founding_rssi, survey.rssi)
        csi, founding_csi = renewed(csi, founding_csi, survey.csi)
    bearings, field = (newest(joined(getattr(each, name) for each in (old, *new))) for name in ("bearings", "magnetic"))
    survey = replace(old, bearings=bearings, magnetic=field)
    survey = replace(survey, rssi=rssi, csi=csi, has_floors=old.has_floors or any(each.has_floors for each in new))
    before, after = ({name for part in each.parts for name in np.unique(part.id).tolist()} for each in (old, survey))
    found.adopted, found.retired = sorted(after - before | shifted) if before else [], sorted(before - after | shifted)
    return survey, replace(origin, founding_rssi=founding_rssi, founding_csi=founding_csi)
