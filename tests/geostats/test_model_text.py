import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isarithm.geostats import FittedTo, GeostatsError, Model
from isarithm.geostats.covariance.file import model_file_text, model_text
from support.strategies import models

EXAMPLES = [
    "0.004535 nugget + 0.01524 spherical(426)",
    "0.05 nugget + 0.3 spherical(200) + 0.3 exponential(900, minor=400, azimuth=45); transform=ln",
    "8.7 nugget + 1.69 linear",
    "0.1 nugget + 2 matern(300, smoothness=1.5); trend=linear",
    "0.02 nugget + 0.2 spherical(600); threshold=500",
    "1e-09 power(exponent=1.5, ratio=0.5, azimuth=120); transform=boxcox(-0.25); offset=2.5; covariates=2",
    "1 spherical(inf, minor=50, azimuth=0)",
]


@pytest.mark.parametrize("text", EXAMPLES)
def test_examples_print_as_typed(text):
    assert str(Model.parse(text)) == text


@given(models())
def test_printing_and_parsing_round_trip(model):
    assert Model.parse(str(model)) == model


@pytest.mark.parametrize(
    "text",
    [
        "0,05 nugget + 0,3 exponential(900,5, minor=400, azimuth=-45); transform=ln",
        "0,05 nugget + 0,3 exponential(900,5;minor=400;azimuth=−45);transform=ln",
        "  .05*NUGGET+3E-1 × Exponential ( 900.5 , Minor = 400,azimuth=-45 ) ; Transform = LN ; ",
        "0.3 exponential(900.5, azimuth=-45, minor=400)\u00a0+\n0.02 nugget + 0.03 nugget; transform=ln",
    ],
)
def test_loose_typing(text):
    assert str(Model.parse(text)) == "0.05 nugget + 0.3 exponential(900.5, minor=400, azimuth=-45); transform=ln"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.1 nugget + 1 sperical(300)", r'\+ 1 ▶sperical.*one of nugget, spherical.*mean "spherical"'),
        ("0.1 nugget + spherical(300)", r"\+ ▶spherical.*starts with its sill"),
        ("0.1 nugget 1 spherical(300)", r'nugget ▶1.*Expected "\+"'),
        ("1 spherical", "distance parameter in brackets"),
        ("1 spherical(300", r'300▶".*minor=, azimuth=, vertical=, or "\)"'),
        ("1 spherical(300, 200)", r"300, ▶200.*minor="),
        ("1 spherical(0)", "above zero"),
        ("1 spherical(1,500)", "ambiguous: write 1500 or 1.500"),
        ("-1 spherical(300)", "▶-1.*zero or more"),
        ("1 spherical(300, minor=400, azimuth=0)", "turn it by 90°"),
        ("1 spherical(300, azimuth=10)", "needs minor="),
        ("1 spherical(inf)", "zonal"),
        ("1 linear(300)", "not valid in two dimensions"),
        ("1 tent(300)", "not valid in two dimensions"),
        ("1 linear(minor=3)", "ratio="),
        ("1 power(exponent=2)", "below 2"),
        ("1 stable(10, exponent=2.1)", "at most 2"),
        ("1 matern(10)", "needs smoothness="),
        ("0 nugget + 0 spherical(5)", "Every sill"),
        ("1 nugget; transform=log", "▶log.*ln, log10"),
        ("1 nugget; scale=2", "transform=, offset="),
        ("1 nugget; transform=ln; threshold=5", "same under any transform"),
        ("", "empty"),
    ],
)
def test_mistakes_are_located_and_explained(text, message):
    with pytest.raises(GeostatsError, match=message):
        Model.parse(text)


@settings(max_examples=600)
@given(
    st.sampled_from(EXAMPLES),
    st.lists(
        st.tuples(
            st.integers(0, 99),
            st.integers(0, 4),
            st.text(max_size=3) | st.sampled_from(["1e999", "inf", "-", ",", "(", "=", "0"]),
        ),
        max_size=3,
    ),
)
def test_damaged_text_is_read_or_refused(text, edits):
    for place, removed, added in edits:
        text = text[:place] + added + text[place + removed :]
    try:
        model = Model.parse(model_text(text))
    except GeostatsError:
        return
    assert Model.parse(str(model)) == model


@pytest.mark.parametrize(
    ("term", "lag", "expected"),
    [
        ("cubic(2)", 1, 7 / 4 - 35 / 32 + 7 / 64 - 3 / 512),
        ("j0(1)", 2.404825557695773, 1),  # the first zero of J₀
        ("sinc(1)", math.pi, 1),
        ("matern(2, smoothness=0.5)", 2, 1 - math.exp(-1)),
        ("matern(1, smoothness=20)", 1e-14, 0),
        ("spherical(inf, minor=10, azimuth=0)", 500, 0),
        ("spherical(inf, minor=10, azimuth=90)", 5, 0.6875),
        ("linear(ratio=0.25, azimuth=90)", 3, 12),
    ],
)
def test_semivariance_towards_north(term, lag, expected):
    assert Model.parse(f"1 {term}").semivariance(lag) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("term", "factor"),
    [
        ("spherical(100)", 1),
        ("exponential(100)", math.log(20)),
        ("gaussian(100)", math.log(20) ** 0.5),
        ("linear", np.inf),
    ],
)
def test_effective_range(term, factor):
    assert Model.parse(f"1 {term}").effective_range == pytest.approx(100 * factor)


def test_a_parameter_may_complete_the_model_but_not_contradict_it():
    assert FittedTo(trend="linear").completed_by(FittedTo("ln", offset=1)) == FittedTo("ln", offset=1, trend="linear")
    with pytest.raises(GeostatsError, match=r"transform=ln.*transform=log10"):
        FittedTo("ln").completed_by(FittedTo("log10"))
    with pytest.raises(GeostatsError, match=r"offset=0.*offset=1"):
        FittedTo("ln").completed_by(FittedTo(offset=1))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_model_file(tmp_path, encoding, newline):
    path = tmp_path / "zinc (2) + more.txt"
    path.write_bytes(model_file_text(EXAMPLES[1], ["Béziers\n1 nugget"]).replace("\n", newline).encode(encoding))
    assert model_text(str(path)) == model_text(f' "{path}" ') == EXAMPLES[1]


def test_format_1_stays_readable():
    assert (
        model_text("# Isarithm model, format 1\n# Fitted to 15 lags\n1 nugget; transform=ln\n")
        == "1 nugget; transform=ln"
    )


def test_bad_model_files(tmp_path):
    with pytest.raises(GeostatsError, match="There is no model file"):
        model_text(str(tmp_path / "absent.txt"))
    with pytest.raises(GeostatsError, match="newer Isarithm"):
        model_text("# Isarithm model, format 2\n1 nugget")
    (tmp_path / "map.tif").write_bytes(b"II*\0")
    with pytest.raises(GeostatsError, match="not a model file"):
        model_text(str(tmp_path / "map.tif"))


def test_a_model_may_be_built_from_whole_numbers():
    parsed = Model.parse("2 spherical(100)")
    whole = Model(0, (replace(parsed.terms[0], sill=2, distance=100),))
    assert whole.semivariance([0, 50, 200]).tolist() == [0, 1.375, 2]
    assert str(whole) == str(parsed)
