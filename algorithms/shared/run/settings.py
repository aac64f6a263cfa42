"""The names of the provider's Processing settings. This module loads without numpy."""

SCHEDULER = "ISARITHM_SCHEDULER"
# A layer's property: a JSON list of the first band of its series, from 1, and then the time at which each band starts.
TIMES = "isarithm/times"
# A layer's property, which a saved style sets.
NEEDS_HEADING = "isarithm/needsHeading"
