"""What Change over time reads: the visits with their periods, and the site with its zones."""

from __future__ import annotations

import numpy as np

from ...geostats.data.merging import first_rows
from ...geostats.data.notation.groups import Groups, read_groups
from ...geostats.data.notation.periods import PERIODS, days_of, gathered
from ...geostats.fields.time_network import distinct_sites
from ...geostats.jobs.amounts.ground import Ground, step_for
from ...geostats.jobs.change.estimate import CELLS
from ...geostats.jobs.change.fitting import suitable_period
from ...geostats.support.arrays import Array
from ...geostats.support.errors import GeostatsError
from ...geostats.support.wording import count, quoted
from ..probability.simulate_inputs import whole_area
from ..shared.read.field_rows import other_fields
from ..shared.read.map_area import read_map_area
from ..shared.read.mask import Mask
from ..shared.read.named_polygons import NamedPolygons
from ..shared.read.polygon_names import as_text
from ..shared.read.projection import metres_per_unit
from ..shared.read.sample_layer import SampleLayer
from ..shared.read.sample_maker import SampleMaker
from ..shared.read.survey import Survey
from ..shared.run.job import Job

SHARE_THAT_NAMES = 0.8  # of the sites, which a field must tell apart to name them
MOST_FINE_CELLS = 20_000_000
COVERED = 0.9  # a zone with less of its area in the site gets a warning


class Monitoring:
    """The samples with their times, the periods that have any, and the sites."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.field = job.fields("FIELD")[0]
        self._time_field = job.fields("TIME_FIELD")[0]
        if self.field == self._time_field:
            raise GeostatsError("FIELD and TIME_FIELD are the same. Choose the measured values for FIELD.")
        job.report.subject = self.field
        self._layer = layer = SampleLayer(job, [self.field, self._time_field])
        dates = self._read_dates()
        column = layer.column(self.field)
        column.values[dates.of_row < 0] = np.nan
        self.unit = column.unit
        maker = SampleMaker(layer, np.isfinite(column.values))
        if maker.is_on_sphere:
            raise GeostatsError("Areas and means are worked out in the plane. Give a projected TARGET_CRS.")
        self._rows = rows = np.flatnonzero(maker.usable(column))

        periods = self._gathered(dates, maker.xy[rows])
        self.samples = maker.samples(column, rows, True, days_of(periods.times or [])[periods.of_row[rows]])
        present = np.unique(periods.of_row[rows])
        self.labels = [periods.labels[number] for number in present]
        self.days = np.unique(self.samples.coordinates[:, 2])
        self.sites, self.site_of = distinct_sites(self.samples)
        self.visits = [self.samples.subset(self.site_of == number) for number in range(len(self.sites))]
        self.survey = Survey(
            self.samples.without_times(), self.field, maker.crs, layer.source, layer.rows, maker.covariates
        )

        if repeats := len(rows) - len(self.samples):
            job.note(f"Averaged {count(repeats, 'row')} with others of the same period and position.")
        layer.check(column, rows, groups=periods)
        job.note(
            f"Using {count(len(self.samples), 'sample')} of {quoted([self.field], 80)}, from "
            f"{count(len(self.sites), 'site')} in {count(len(self.labels), 'period')}."
        )

    def site_names(self) -> list[str]:
        """From the field that best tells the sites apart, or else their numbers.

        Such a field holds texts or whole numbers, each of which belongs to one site.
        """
        layer = self._layer
        site_of_row = self.site_of[self.samples.sample_of_row]
        columns = other_fields(layer.source, self.field, layer.rows.ids[self._rows], self._job.progress(0, 0))
        candidates = []
        for cells in columns.values():
            names = list(map(as_text, cells))
            is_name = not any(isinstance(cell, float) and not cell.is_integer() for cell in cells)
            distinct = len(set(names))
            has_one_site = len(set(zip(names, site_of_row.tolist()))) * SHARE_THAT_NAMES <= distinct
            if is_name and has_one_site and SHARE_THAT_NAMES <= distinct / len(self.sites) <= 1.5:
                is_text = any(letter.isalpha() for name in names for letter in name)
                candidates.append((is_text, [names[row] for row in first_rows(site_of_row)]))
        best = max(candidates, key=lambda each: each[0], default=(False, [""] * len(self.sites)))[1]
        return [name or f"Site {number}" for number, name in enumerate(best, 1)]

    def _read_dates(self) -> Groups:
        name = quoted([self._time_field], 80)
        dates = read_groups(self._layer.cells[self._time_field], self._time_field)
        if not dates.times:
            raise GeostatsError(
                f"The field {name} does not hold dates or years, but values such as {quoted(dates.labels[:2])}. For "
                "TIME_FIELD choose one with values such as 2024-03-31 or 2024. Import samples turns a spreadsheet's "
                "day numbers into dates."
            )
        self._job.warn(*dates.warnings)
        if without := int((dates.of_row < 0).sum()):
            self._job.note(f"Skipped {count(without, 'row')} with no date in {name}.")
        return dates

    def _gathered(self, dates: Groups, xy: Array) -> Groups:
        asked = self._job.choice("PERIOD")
        if asked is not None:
            return gathered(dates, PERIODS[asked])
        period = suitable_period(dates, xy, self._rows)
        if period != "date":
            self._job.note(
                f"Dates were gathered by {period}, so that each round visits most sites. PERIOD changes that."
            )
        return gathered(dates, period)


class Site:
    """The mask or the sampled area, and the parts of the zones that lie in it."""

    def __init__(self, job: Job, monitoring: Monitoring) -> None:
        survey = monitoring.survey
        survey.samples = survey.samples.subset(first_rows(monitoring.site_of))
        self.area = area = read_map_area(job, survey)
        if area.grid.cells > MOST_FINE_CELLS:
            raise GeostatsError(f"The grid has over {MOST_FINE_CELLS:,} cells. Give a larger PIXEL_SIZE.")
        metres = metres_per_unit(area.crs)
        if metres is None:
            job.note("The samples have no CRS, so their coordinates are taken as metres.")
        self.hectares = (metres or 1.0) ** 2 / 1e4  # in a square unit of the CRS
        inside = whole_area(job, area).inside
        cells = np.arange(area.grid.cells) if inside is None else np.flatnonzero(inside)
        if not len(cells):
            raise GeostatsError("No cell lies in the site. Check MASK, or give a smaller PIXEL_SIZE.")

        self.names = ["Whole site"]
        shapes = []
        if job.has("ZONES"):
            named = NamedPolygons(job, "ZONES", area.crs)
            self.names += named.names
            shapes = named.shapes
        zones = [Mask([shape]).cells(area.grid) for shape in shapes]
        self.ground = Ground(area.grid, cells, step_for(len(cells), CELLS), zones, area.scale)
        counted = self.ground.sizes_on_map[1:]
        if cut := [name for name, size, shape in zip(self.names[1:], counted, shapes) if size < COVERED * shape.area()]:
            job.warn(
                f"{count(len(cut), 'zone lies', 'zones lie')} partly or wholly outside the site, such as "
                f"{quoted(cut[:3])}. Only the ground inside it is counted. To count whole zones, give them as MASK too."
            )
