"""The names of the provider's Processing settings. This module loads without numpy."""

SCHEDULER = "ISARITHM_SCHEDULER"
