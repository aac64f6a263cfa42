"""Score the maps of daily series at stations that are left out whole, beside published figures.

Everything is chosen and fitted again for each fold. Exits with 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import csv
import gzip
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from harness import HERE, load_plugin


class Case(NamedTuple):
    file: str
    value: str
    covariate: str | None
    fold: str  # the column whose rows are left out together
    published: float
    target: float


CASES = {
    "croatia": Case("croatia_temperature", "temperature", "elevation", "fold", 1.399, 1.22),
    "germany": Case("germany_pm10", "pm10", "altitude", "station", 6.05, 5.5),
    "germany-plain": Case("germany_pm10", "pm10", None, "station", 6.05, 6.1),
}


def measure(folder: Path, case: Case) -> tuple[float, float]:
    """The RMSE, and the coverage of the 95% intervals."""
    from isarithm import geostats

    with gzip.open(folder / f"{case.file}.csv.gz", "rt", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    names = ("x", "y", *filter(None, [case.covariate]))
    places = np.array([[float(row[name]) for name in names] for row in rows])
    values, is_scored = np.array([(float(row[case.value]), row.get("scored") != "0") for row in rows]).T
    folds, dates = (np.array([row[name] for row in rows]) for name in (case.fold, "date"))
    days = {date: np.flatnonzero(dates == date) for date in np.unique(dates)}
    found = np.empty((3, len(rows)))
    for fold in np.unique(folds):
        is_out, targets_of_rows = folds == fold, np.zeros(len(rows), int)
        targets, inverse = np.unique(places[is_out], axis=0, return_inverse=True)
        targets_of_rows[is_out] = inverse.ravel()
        kept = {date: own[~is_out[own]] for date, own in days.items()}
        groups = {date: (places[own, :2], values[own], places[own, 2:]) for date, own in kept.items()}
        for date, result in geostats.interpolate(groups, targets[:, :2], covariates=targets[:, 2:]).items():
            own = days[date][is_out[days[date]]]
            bands = np.array([result.prediction, result.quantile(0.025), result.quantile(0.975)])
            found[:, own] = bands[:, targets_of_rows[own]]
    observed, (predicted, lower, upper) = values[is_scored > 0], found[:, is_scored > 0]
    return np.sqrt(np.mean((observed - predicted) ** 2)), np.mean((lower <= observed) & (observed <= upper))


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/series", description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"some of {', '.join(CASES)}; all by default")
    parser.add_argument("--data", type=Path, default=HERE.parents[1] / "shared/data", help="the data's folder")
    arguments = parser.parse_args()
    names = arguments.cases or list(CASES)
    for name in names:
        if name not in CASES or not (arguments.data / f"{CASES[name].file}.csv.gz").exists():
            parser.error(f"{name} is not a case whose file is in {arguments.data}. See docs/maps.md.")
    load_plugin()
    print(f"{'':<16}{'RMSE':>8}{'Coverage':>10}{'Published':>11}{'Target':>8}")
    verdicts = []
    for name in names:
        case, (rmse, coverage) = CASES[name], measure(arguments.data, CASES[name])
        verdicts.append(rmse <= case.target)
        figures = f"{rmse:8.3f}{coverage:10.3f}{case.published:11.3f}{case.target:8.2f}"
        print(f"{name:<16}{figures}  {'met' if verdicts[-1] else 'MISSED'}", flush=True)
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
