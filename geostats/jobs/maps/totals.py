"""The total question: which units add up over an area, and how sure the mean of a whole site is.

The site's mean is simulated like that of any polygon. For a large survey it is taken from the held-out errors instead,
as in the difference estimator of model-assisted surveys (Särndal, Swensson and Wretman 1992): each error counts by the
share of the site that is nearest to its sample. That is right for samples at random, and errs on the wide side for a
grid.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ...data.notation.units import conversion
from ...data.sites import build_tree
from ...data.targets import Targets
from ...fields.field import MOST_FOR_JOINT_MEANS, Field
from ...fields.field_maps import FieldMaps
from ...support.arrays import Array
from ...support.lazy import special
from ...support.progress import Progress, part

SQUARE_METRES_IN = {"ha": 1e4, "hectare": 1e4, "ac": 4046.8564224, "acre": 4046.8564224, "m2": 1.0, "km2": 1e6}
_PER_AREA = re.compile(
    r"(?P<amount>.+?)(?: ?/ ?| per )(?P<area>ha|hectare|ac|acre|k?m\^?[2²])\b(?P<rest>.*)|"
    r"(?P<amount2>.+?)[ ·.*](?:(?P<area2>ha|ac|acre)\^?[-⁻−][1¹]|(?P<area3>k?m)\^?[-⁻−][2²])(?P<rest2>.*)",
    re.IGNORECASE,
)
# A length that is a height above a datum, or a distance to something, is no thickness and has no volume.
_NO_THICKNESS = re.compile(
    r"elev|alti|height|h[oö]he|hoogte|level|head|\b(z|dem|dtm|gwl|swl|dtw|m?asl|aod|nap|cota)\b|dist|to water|"
    r"water ?table|diam|dbh",
    re.IGNORECASE,
)


class TotalUnit(NamedTuple):
    """What a mean becomes when it is multiplied by an area."""

    name: str
    per_square_metre: float


def total_unit(unit: str, field: str = "") -> TotalUnit | None:
    """The unit of a total, if the field's is an amount per area or a thickness. Otherwise None.

    >>> total_unit("t C/ha"), total_unit("cm", "peat_depth")
    (TotalUnit(name='t C', per_square_metre=0.0001), TotalUnit(name='m³', per_square_metre=0.01))
    >>> total_unit("mg/kg"), total_unit("m", "water_level")
    (None, None)
    """
    found = _PER_AREA.fullmatch(unit.strip())
    if found:
        area = found["area"] or found["area2"] or f"{found['area3']}2"
        name = (found["amount"] or found["amount2"]) + (found["rest"] or found["rest2"] or "")
        return TotalUnit(name.strip(), 1 / SQUARE_METRES_IN[area.lower().replace("^", "").replace("²", "2")])
    to_metres = conversion(unit, "m") if unit else None
    if to_metres is None or _NO_THICKNESS.search(field.replace("_", " ")):
        return None
    return TotalUnit("m³", to_metres[0])


class SiteMean(NamedTuple):
    """The mean of a site, and the limits of its interval."""

    mean: float
    lower: float
    upper: float


def site_mean(
    maps: FieldMaps,
    cells: Targets,
    sizes: Array,
    confidence: float,
    progress: Progress = None,
    nearby: Array | None = None,
) -> SiteMean | None:
    """The mean of the first map over some cells of these sizes. None if no cell has a value.

    `nearby` are the map's means at or close to the cells. They spare a large survey from being kriged there again.
    """
    fields = [field for field in maps.maps[0] if field]
    is_simulated = len(fields) == 1 and _can_be_simulated(fields[0])
    mapped = maps.means_at(cells, part(progress, 0, 0.3)) if is_simulated or nearby is None else nearby
    known = np.flatnonzero(np.isfinite(mapped))
    if not len(known):
        return None
    cells, shares = cells.subset(known), sizes[known] / sizes[known].sum()
    mean = float(mapped[known] @ shares)
    tail = (1 - confidence / 100) / 2
    if is_simulated:
        belief = maps.mean_over_nodes(cells, shares, mapped[known], part(progress, 0.3, 1))
        lower, upper = belief.quantiles(np.array([tail, 1 - tail]))[:, 0]
    else:
        margin = _margin_from_held_out_errors(fields, cells.xy, shares, 1 - tail)
        lower, upper = np.clip([mean - margin, mean + margin], *fields[0].choice.recipe.bounds)
    return SiteMean(mean, min(float(lower), mean), max(float(upper), mean))


def _can_be_simulated(field: Field) -> bool:
    is_small = len(field.samples) <= MOST_FOR_JOINT_MEANS and not field.samples.is_flat
    return is_small and field.surfaces[0].predictor.solver.holds_inverse


def _margin_from_held_out_errors(fields: list[Field], xy: Array, shares: Array, level: float) -> float:
    places = np.vstack([field.samples.xy[field.held_out.indices] for field in fields])
    errors = np.concatenate([field.held_out.errors for field in fields])
    weights = np.bincount(build_tree(places).query(xy)[1], shares, len(places))
    groups = fields[0].samples.groups if len(fields) == 1 else None
    # The errors of one pass go together, so a pass counts as one sample.
    units = np.arange(len(places)) if groups is None else groups[fields[0].held_out.indices]
    variance = float((np.bincount(units, weights * errors) ** 2).sum())
    freedom = max(1 / float((np.bincount(units, weights) ** 2).sum()) - 1, 1.0)
    return float(special.stdtrit(freedom, level)) * variance**0.5
