"""Released names keep working, and the reference page tells the truth."""

import copy

import pytest

from support.contract import breaches, current_contract, stored_contract
from support.reference_page import PAGE, reference_page

OLD = {
    "krige": {
        "parameters": {"INPUT": ["source", True], "METHOD": ["enum", False, "A", "B"]},
        "outputs": {"MODEL": ["outputString"], "RMSE": ["outputNumber"]},
    }
}
INPUT, METHOD = OLD["krige"]["parameters"].values()


def changed(part, **entries):
    new = copy.deepcopy(OLD)
    new["krige"][part] = entries
    return new


def test_nothing_in_the_snapshot_was_removed_or_reordered():
    assert len(stored_contract()) >= 25
    assert breaches(stored_contract(), current_contract()) == []


def test_the_reference_page_is_current():
    is_current = PAGE.read_text(encoding="utf-8") == reference_page()
    assert is_current, "Run scripts/update-reference"


def test_additions_keep_the_contract():
    new = changed("parameters", INPUT=["source", False], SEED=["number", False], METHOD=[*METHOD, "C"])
    assert breaches(OLD, {**new, "simulate": OLD["krige"]}) == []


@pytest.mark.parametrize(
    ("new", "breach"),
    [
        ({}, "krige is gone"),
        (changed("parameters", INPUT=INPUT), "METHOD is gone"),
        (changed("parameters", METHOD=METHOD, INPUT=INPUT), "another order"),
        (changed("parameters", INPUT=["raster", True], METHOD=METHOD), "another kind"),
        (changed("parameters", INPUT=INPUT, METHOD=METHOD, AREA=INPUT), "AREA must now be given"),
        (changed("parameters", INPUT=INPUT, METHOD=["enum", False, "B", "A"]), "options of METHOD"),
        (changed("parameters", INPUT=INPUT, METHOD=["enum", False, "A"]), "options of METHOD"),
        (changed("outputs", MODEL=["outputString"]), "RMSE is gone"),
    ],
)
def test_removals_and_reorderings_break_it(new, breach):
    (found,) = breaches(OLD, new)
    assert breach in found
