# The measured distance to one anchor.

builtin_interfaces/Time stamp  # when it was measured
string id                      # the anchor
float64 range                  # metres, uncalibrated; may be negative

# Empty for a plain range. Otherwise a second anchor, and `range` is a time difference of arrival in metres:
# the distance to `id` less the distance to `reference`.
string reference
