"""Any points, values, model and settings give sound results or one of our own errors, in every algorithm."""

import re
from functools import partial
from random import Random

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from qgis.core import QgsProcessingException

from support import every_algorithm
from support.every_algorithm import SAMPLED, outcome, survey_layer
from support.layers import table_layer, write_raster
from support.qgis_session import algorithm, run
from support.strategies import models, surveys

# Left as they are, since they set how long a run takes or need another input.
FIXED = ("PIXEL_SIZE", "REALIZATIONS", "MISSING_VALUE", "POINTS_NUMBER")
ENOUGH = 3  # runs that must give a result. About half of the drawn inputs are rightly refused.


def odd_values(definition, side):
    if definition.type() == "enum":
        return list(range(len(definition.options())))
    if definition.type() != "number" or definition.name() in FIXED:
        return []
    is_whole = "decimals" not in definition.metadata().get("widget_wrapper", {})
    numbers = [0, 1, 2, 3, 50] if is_whole else [0, -1, 1e-9, 0.5, 1, 99.9, 1e9, side / 3, side * 5]
    return [number for number in numbers if definition.minimum() <= number <= definition.maximum()]


def successes(check, *strategies):
    """How many drawn inputs gave a result, of six or as many more as it takes. `check` is False for a refusal."""
    outcomes = []

    @settings(max_examples=40, phases=[Phase.generate])
    @given(st.tuples(*strategies, st.integers(0, 10**6)))
    def attempt(drawn):
        if len(outcomes) < 6 or sum(outcomes) < ENOUGH:
            outcomes.append(check(*drawn))

    attempt()
    return sum(outcomes)


@pytest.mark.parametrize("name", [*SAMPLED, "infill"])
def test_results_are_sound_or_explained(name):
    assert successes(partial(check_samples, name), surveys(), models()) >= ENOUGH


def check_samples(name, survey, model, seed):
    (xy, values), random = survey, Random(seed)
    side = float(np.ptp(xy, axis=0).max()) or 1.0
    parameters = every_algorithm.settings(name, metre=side / 1000, origin=xy.min(axis=0), crs=None)
    parameters.update(THRESHOLD=float(np.median(values)) if name == "disjunctivekriging" else None, THRESHOLDS=None)
    parameters["MODEL"] = random.choice([str(model), parameters.get("MODEL"), None])
    instance = algorithm(name)
    options = {found.name(): odd_values(found, side) for found in instance.parameterDefinitions()}
    for key in random.sample([key for key in options if options[key]], 2):
        parameters[key] = random.choice(options[key])
    try:
        result = run(name, INPUT=survey_layer(xy, values.astype(float), crs=None), **parameters)
    except QgsProcessingException as error:
        assert "Traceback" not in str(error), parameters
        return False
    for key, numbers in outcome(result).items():
        assert not np.isinf(numbers).any(), (key, parameters)
        assert not re.search(r"(?<!semi)variance", key.lower()) or not (numbers < 0).any(), (key, parameters)
    if "OUTPUT_VARIANCE" in result.results and "NoData" not in result.warnings:
        known = np.isfinite(result.raster())
        assert known.any() if parameters.get("CLIP") else known.all(), parameters
    return True


@pytest.mark.parametrize(
    "name", ["fitvariogram", "rastervariogram", "optimalspacing", "samplingdesign", "nesteddesign"]
)
def test_tables_rasters_and_areas_are_sound_or_explained(tmp_path_factory, name):
    assert successes(partial(check_other_inputs, tmp_path_factory, name), surveys()) >= ENOUGH


def check_other_inputs(tmp_path_factory, name, survey, seed):
    (xy, values), random = survey, Random(seed)
    parameters = every_algorithm.settings(name)
    if name == "fitvariogram":
        parameters["INPUT"] = table_layer(lag=abs(xy[:, 0]), semivariance=abs(values), pairs=np.arange(len(values)))
    elif name == "rastervariogram":
        cells = np.resize(values, (random.choice([1, 2, 9]), random.choice([1, 3, 20])))
        parameters["INPUT"] = write_raster(tmp_path_factory.mktemp("cells") / "cells.tif", cells, 0, 0, 100, None)
    instance = algorithm(name)
    options = {found.name(): odd_values(found, 1000) for found in instance.parameterDefinitions()}
    key = random.choice([key for key in options if options[key]])
    try:
        result = run(name, **parameters, **{key: random.choice(options[key])})
    except QgsProcessingException as error:
        assert "Traceback" not in str(error), key
        return False
    assert all(np.isfinite(number) for number in result.results.values() if isinstance(number, float))
    return True
