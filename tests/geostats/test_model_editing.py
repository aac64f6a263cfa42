"""Changing a model by hand."""

import pytest

from isarithm.geostats import Model
from isarithm.geostats.covariance import editing
from isarithm.geostats.covariance.structures import STRUCTURES
from isarithm.geostats.covariance.term import Term

SPHERICAL = Term(2.0, "spherical", 300.0, 150.0, 30.0)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_another_structure_keeps_the_size_of_the_curve(structure):
    term = editing.with_structure(SPHERICAL, structure, 1000)
    if term.kind.bounded:
        assert (term.sill, term.effective_range) == pytest.approx((2, 300), rel=1e-3)
    else:
        assert Model(0.0, (term,)).semivariance(1000, 30) == pytest.approx(2, rel=1e-3)
    assert (term.minor / term.distance, term.azimuth) == pytest.approx((0.5, 30), rel=1e-3)


@pytest.mark.parametrize(
    ("text", "azimuths"),
    [
        ("1 nugget + 2 spherical(300, minor=100, azimuth=30)", (30, 120)),
        ("1 nugget + 2 exponential(3000, minor=1000, azimuth=30)", (30, 120)),
        ("1 nugget + 2 cubic(inf, minor=100, azimuth=30)", (120,)),
        ("1 nugget + 0.01 power(exponent=0.7, ratio=0.5, azimuth=30)", (30,)),
    ],
)
def test_the_curve_passes_through_the_point_that_a_grip_is_pulled_to(text, azimuths):
    model = Model.parse(text)
    nugget, *grips = editing.grips(model, 500)
    assert editing.pulled(model, nugget, 0, -1).nugget == 0
    assert len(grips) == len(azimuths)
    for grip, azimuth in zip(grips, azimuths):
        assert model.semivariance(grip.lag, azimuth) == pytest.approx(grip.semivariance)
        assert editing.pulled(model, grip, 250, 4).semivariance(250, azimuth) == pytest.approx(4, rel=1e-3)


def test_the_minor_range_cannot_pass_the_major():
    model = Model(0.0, (SPHERICAL,))
    _, major, minor = editing.grips(model, 500)
    assert editing.pulled(model, minor, 450, 2).terms[0].minor == 300
    assert editing.pulled(model, major, 10, 2).terms[0].distance == 150


@pytest.mark.parametrize("text", ["3 nugget", "1 nugget + 2 gaussian(100)", "1 spherical(50) + 2 circular(200)"])
def test_adding_and_removing_keep_the_total_sill(text):
    added = editing.with_added_structure(Model.parse(text), 500)
    assert len(added.terms) == len(Model.parse(text).terms) + 1
    removed = [editing.without_structure(added, index, 500) for index in range(len(added.terms))]
    assert all(model.sill == pytest.approx(3, rel=1e-3) for model in [added, *removed])
