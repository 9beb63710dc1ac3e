"""Each kind of observation as evidence for the tracker."""
