"""What `import csiloc_ros` offers. A name that has been released here stays."""

from csiloc_ros.body.wearer import follow_body
from csiloc_ros.errors import CsilocError, FileError, InputWarning
from csiloc_ros.estimation.locating import LikelihoodLocator, Locator, locate_all
from csiloc_ros.estimation.tracking import Tracker, track_all
from csiloc_ros.evaluation.errors import evaluate
from csiloc_ros.formats.drives import read_drive
from csiloc_ros.formats.logs import read_logs, read_targets, write_log
from csiloc_ros.formats.plans.map_yaml import read_map
from csiloc_ros.formats.site_file import read_site, write_site
from csiloc_ros.formats.surveys import read_survey
from csiloc_ros.formats.tables.anchors import read_anchors
from csiloc_ros.formats.tables.estimates import read_estimates, read_truth, write_estimates
from csiloc_ros.formats.tables.naming import columns
from csiloc_ros.locators import make_locator
from csiloc_ros.mapping.drives.building import build_site
from csiloc_ros.mapping.fitting import fit_site
from csiloc_ros.maps.anchors import Anchors
from csiloc_ros.maps.drive import Drive, Mark
from csiloc_ros.maps.plans.occupancy import OccupancyGrid
from csiloc_ros.maps.plans.voronoi import voronoi_graph
from csiloc_ros.maps.site import FloorPlan, Site
from csiloc_ros.maps.survey import Survey
from csiloc_ros.maps.trajectory import Trajectory
from csiloc_ros.measurements import (
    Bearing,
    BearingSet,
    BodyState,
    CsiPacket,
    CsiWindow,
    Estimate,
    Imu,
    LaserScan,
    MagneticField,
    Odometry,
    PositionFix,
    Pressure,
    Range,
    RangeSet,
    SatelliteFix,
    Scan,
)
from csiloc_ros.settings import Settings
from csiloc_ros.signals.geodesy import Datum
from csiloc_ros.trackers import make_tracker, smooth

__all__ = [
    "Anchors",
    "Bearing",
    "BearingSet",
    "BodyState",
    "CsiPacket",
    "CsiWindow",
    "CsilocError",
    "Datum",
    "Drive",
    "Estimate",
    "FileError",
    "FloorPlan",
    "Imu",
    "InputWarning",
    "LaserScan",
    "LikelihoodLocator",
    "Locator",
    "MagneticField",
    "Mark",
    "OccupancyGrid",
    "Odometry",
    "PositionFix",
    "Pressure",
    "Range",
    "RangeSet",
    "SatelliteFix",
    "Scan",
    "Settings",
    "Site",
    "Survey",
    "Tracker",
    "Trajectory",
    "build_site",
    "columns",
    "evaluate",
    "fit_site",
    "follow_body",
    "locate_all",
    "make_locator",
    "make_tracker",
    "read_anchors",
    "read_drive",
    "read_estimates",
    "read_logs",
    "read_map",
    "read_site",
    "read_survey",
    "read_targets",
    "read_truth",
    "smooth",
    "track_all",
    "voronoi_graph",
    "write_estimates",
    "write_log",
    "write_site",
]
