"""The steps of a run, as they are named above the progress bar."""

from __future__ import annotations

from enum import Enum


class Stage(Enum):
    READING = "Reading the data"
    ROUTING = "Finding the paths around the barriers"
    CHECKING = "Checking the records"
    EXPLORING = "Analysing the samples"
    PAIRING = "Computing the variogram"
    FITTING = "Fitting the model"
    SOLVING = "Solving the kriging system"
    VALIDATING = "Cross-validating"
    MAPPING = "Making the maps"
    PREDICTING = "Predicting at the targets"
    SIMULATING = "Simulating"
    ZONING = "Finding the zones"
    PLACING = "Placing the samples"
    WRITING = "Writing the results"
    REPORTING = "Making the report"
