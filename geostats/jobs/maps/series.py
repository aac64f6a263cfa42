"""The job of mapping many groups of samples: which of them are one quantity, and fitting their fields in batches."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...data.samples import Samples
from ...fields.choice import Choice
from ...fields.field import Field
from ...fields.field_maps import MOST_AT_ONCE, Regions, batches
from ...fields.network import Network
from ...solvers.choice import share_of_solving
from ...support.progress import Progress, part
from .quantities import differ_plainly


class Batch(NamedTuple):
    """Some maps of one quantity, fitted and ready to predict."""

    numbers: range
    maps: list[Regions]
    network: Network | None
    progress: Progress  # for the predicting


def quantities(labels: Sequence[object], groups: Sequence[Samples]) -> list[list[int]]:
    """The numbers of the groups that share a fit: all together, or each alone if they are plainly different things."""
    if len(groups) > 1 and differ_plainly(labels, groups):
        return [[number] for number in range(len(groups))]
    return [list(range(len(groups)))]


def fitted_batches(
    maps: Sequence[Sequence[Samples | None]],
    choice: Choice,
    targets: int,
    progress: Progress = None,
    most: int = MOST_AT_ONCE,
) -> Iterator[Batch]:
    """The fields of some maps, a few at a time. Each map has samples for each of its regions, or None.

    `targets` is how many are expected.
    """
    is_divided = len(maps[0]) > 1
    network = None if is_divided else Network.of([each for (each,) in maps if each], choice.recipe)
    for numbers in batches(maps, most):
        step = part(progress, numbers.start / len(maps), numbers.stop / len(maps))
        of_fitting = share_of_solving(sum(len(samples or ()) for samples in maps[numbers.start]), targets)
        share = of_fitting / len(numbers)
        fields: list[Regions] = []
        for index, number in enumerate(numbers):
            own = part(step, index * share, (index + 1) * share)
            fields.append([Field(samples, choice, targets, own) if samples else None for samples in maps[number]])
        yield Batch(numbers, fields, network, part(step, of_fitting, 1))
