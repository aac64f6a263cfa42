"""The words and the report of Map classes: what lies where, how often the map is right, and what it confuses."""

from __future__ import annotations

import numpy as np

from ...geostats.data.covariates import names_of
from ...geostats.jobs.maps.classes import ClassChoice, ClassScores
from ...geostats.support.arrays import Array
from ...geostats.support.wording import count, listed, quoted
from ..shared.report.answers import about
from ..shared.report.page import Report
from ..shared.report.plots import draw_panels, map_plot_size
from ..shared.run.job import Job, for_report
from .class_rasters import ClassRasters
from .class_samples import ClassSamples

FEW_SAMPLES = 30
LEAST_GAIN = 0.05  # of the log score, for the map to say more than the classes' shares do
MOST_TOLD = 3  # classes in the lead


def explain(job: Job, samples: ClassSamples, choice: ClassChoice, scores: ClassScores) -> None:
    """Tell the log what was chosen, and warn of a map that says little."""
    job.note(f"{_method(choice)} The shared model is {choice.shared.recipe.model}")
    if scores.log_score > (1 - LEAST_GAIN) * scores.plain_log_score:
        job.warn(
            "Neighbouring samples hardly tell each other's class, so the map says little more than which classes are "
            "common. Add samples, or rasters that the classes follow, or merge classes that are alike."
        )
    elif len(samples) < FEW_SAMPLES:
        job.warn(f"With only {len(samples)} samples the map is rough, and so is its doubt. Aim for 100 or more.")


def method_line(samples: ClassSamples, choice: ClassChoice, scores: ClassScores) -> str:
    """For the foot of the printed map."""
    covariates = f", guided by {names_of(choice.covariates)}" if choice.covariates else ""
    return f"The likeliest class, kriged from {count(len(samples), 'sample')}{covariates}. {_accuracy(samples, scores)}"


def opening(samples: ClassSamples, scores: ClassScores, rasters: ClassRasters) -> list[str]:
    """The lead, and the paragraphs that follow it."""
    names = samples.classes.names
    size = rasters.mapped_sizes.sum()
    per_cell, unit = rasters.area.cell_area(rasters.mapped_sizes.sum())
    over = f" over {about(size * per_cell, unit)}" if rasters.area.crs.isValid() else ""
    paragraphs = [
        f"This report maps {samples.field} in {len(names)} classes{over}, from {count(len(samples), 'sample')}."
    ]
    if size:
        largest = [each for each in np.argsort(-rasters.mapped_sizes)[:MOST_TOLD] if rasters.mapped_sizes[each]]
        shares = [f"{quoted([names[each]], 60)} on {rasters.mapped_sizes[each] / size:.0%}" for each in largest]
        text = f"The likeliest class is {listed(shares)} of the ground."
        if unseen := [name for name, own in zip(names, rasters.mapped_sizes) if not own]:
            text += f" Nowhere the likeliest, and so not on the map: {quoted(unseen, 60)}."
        paragraphs.append(text)
    paragraphs.append(f"{_accuracy(samples, scores)} {_commonest_mistake(names, scores)}".strip())
    if samples.rows_skipped:
        paragraphs.append(f"{count(samples.rows_skipped, 'row')} could not be used.")
    return paragraphs


@for_report
def add_results(
    job: Job, samples: ClassSamples, choice: ClassChoice, scores: ClassScores, rasters: ClassRasters
) -> None:
    """The maps, the figures of each class, the confusions and the method."""
    report, area = job.report, rasters.area
    report.heading("Maps")
    size = (9.0, map_plot_size(area.grid, 1)[1])
    report.plot(lambda plot: area.draw(plot.subplots(), rasters.likeliest), "The likeliest class.", size)
    report.plot(
        lambda plot: area.draw(plot.subplots(), rasters.doubt),
        "The doubt: the chance that a sample taken there would be of another class than the map shows.",
        size,
    )
    veiled = area.beyond.cells if area.beyond else None
    draw_panels(report, area.grid, rasters.probabilities, "The probability of each class.", veiled)
    _add_classes(report, samples, scores, rasters)
    _add_confusions(report, samples, scores)
    report.heading("Method")
    report.paragraph(_method(choice))
    report.code(choice.shared.recipe.model)


def _method(choice: ClassChoice) -> str:
    sentences = [
        "Each class was kriged as an indicator, which is 1 at its own samples and 0 at the others. The classes share "
        "the shape of one variogram, and each has its own mean and variance. The results were turned into "
        "probabilities that sum to 1, and that fit the samples best when each is left out."
    ]
    if choice.covariates:
        sentences.append(f"The classes follow {names_of(choice.covariates)}.")
    if choice.own:
        sentences.append("Each class also got a model of its own, and the two were averaged, which predicted better.")
    if choice.unused:
        sentences.append(f"Left out, for not clearly improving the predictions: {quoted(choice.unused, 60)}.")
    return " ".join(sentences)


def _accuracy(samples: ClassSamples, scores: ClassScores) -> str:
    commonest = int(scores.shares.argmax())
    return (
        f"When samples were left out and predicted from the others, the accuracy was {scores.accuracy:.0%}: that share "
        f"got the right class. Always guessing the commonest class, {quoted([samples.classes.names[commonest]], 60)}, "
        f"would be right for {scores.shares[commonest]:.0%}."
    )


def _commonest_mistake(names: list[str], scores: ClassScores) -> str:
    mistakes = scores.confusions - np.diag(np.diag(scores.confusions))
    true, predicted = divmod(int(mistakes.argmax()), len(names))
    times = round(float(mistakes.max()))
    if times < 2:
        return ""
    return f"Most often, {quoted([names[true]], 60)} was taken for {quoted([names[predicted]], 60)}: {times:,} times."


def _add_classes(report: Report, samples: ClassSamples, scores: ClassScores, rasters: ClassRasters) -> None:
    per_cell, unit = rasters.area.cell_area(rasters.mapped_sizes.sum())
    right = np.diag(scores.confusions)
    columns = {
        "Class": samples.classes.names,
        "Code": [str(code) for code in samples.classes.codes],
        "Samples": [_samples(indicator.values.sum()) for indicator in samples.indicators],
        f"Mapped ({unit})": (rasters.mapped_sizes * per_cell).tolist(),
        f"Expected ({unit})": (rasters.expected_sizes * per_cell).tolist(),
        "Found (%)": _percentages(right, scores.confusions.sum(axis=1)),
        "Right when predicted (%)": _percentages(right, scores.confusions.sum(axis=0)),
    }
    report.heading("Classes")
    report.table(list(columns), zip(*columns.values()))
    report.paragraph(
        "The code is the class's value in the raster. The mapped area is where the class is the likeliest, which "
        "favours common classes. The expected area counts every place by its probability, and is the one to quote. The "
        "last two columns are of samples that were left out: how many of the class were found, and how many of those "
        "that were predicted to be of the class truly were."
    )


def _add_confusions(report: Report, samples: ClassSamples, scores: ClassScores) -> None:
    names, codes = samples.classes.names, samples.classes.codes
    are_short = sum(map(len, names)) <= 70
    header = names if are_short else [str(code) for code in codes]
    rows = []
    for name, code, predicted in zip(names, codes, scores.confusions):
        rows.append([name if are_short else f"{code}: {name}", *(_samples(each) or None for each in predicted)])
    report.heading("Confusions")
    report.paragraph("Each sample was left out and predicted from the others. Those on the diagonal were right.")
    report.table(["True class ↓, predicted →", *header], rows)
    report.paragraph(
        f"The doubt expected {scores.mean_doubt:.0%} of these samples to be wrong, and {1 - scores.accuracy:.0%} were. "
        f"The log score, which judges the probabilities and is better when lower, is {scores.log_score:.2f}. Giving "
        f"each class its share of the samples everywhere would score {scores.plain_log_score:.2f}."
    )


def _samples(number: float) -> float:
    """A number of samples, which is whole unless rows at one place disagree."""
    rounded = round(float(number), 1)
    return int(rounded) if rounded.is_integer() else rounded


def _percentages(parts: Array, wholes: Array) -> list[int | None]:
    return [round(100 * part / whole) if whole else None for part, whole in zip(parts.tolist(), wholes.tolist())]
