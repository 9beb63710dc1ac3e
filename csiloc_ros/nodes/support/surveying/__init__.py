"""Parts of `survey_recorder`."""
