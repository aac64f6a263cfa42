"""Importing scipy and matplotlib while a dialog is being filled in, so that the first run need not wait for them."""

from __future__ import annotations

from contextlib import suppress
from functools import cache

from ....geostats.support.lazy import import_scipy
from ..report.picture import figure_and_canvas
from .lasting_threads import start_on_lasting_thread


@cache
def preload() -> None:
    """Start the imports, once, and return without waiting."""
    start_on_lasting_thread(_import_both)


def _import_both() -> None:
    for import_one in (import_scipy, figure_and_canvas):
        with suppress(Exception):  # a run that needs a missing or broken package says so itself
            import_one()
