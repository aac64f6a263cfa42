"""The errors that this package raises."""


class GeostatsError(ValueError):
    """Something that the user can put right. The message names the cause and the way out."""


class Cancelled(Exception):
    """The progress callback asked for the work to stop."""
