"""`survey_recorder`: measurements saved for `csiloc build`, as a survey with places or as a drive without."""

from __future__ import annotations

from csiloc_ros.nodes.support.base import CsilocNode
from csiloc_ros.nodes.support.health import Report
from csiloc_ros.nodes.support.parameters import SurveyParameters
from csiloc_ros.nodes.support.surveying.drive_recording import DriveRecording
from csiloc_ros.nodes.support.surveying.survey_recording import SurveyRecording


class SurveyRecorder(CsilocNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        options = self.declare(SurveyParameters)
        self._recording = (DriveRecording if options.poses == "odometry" else SurveyRecording)(self, options)

    def diagnose(self, report: Report) -> None:
        self._recording.diagnose(report)

    def close(self) -> None:
        self._recording.close()
