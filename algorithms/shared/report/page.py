"""One self-contained HTML page. Everything that goes in is escaped here, so users' text stays text."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import wraps
from html import escape
from typing import TYPE_CHECKING, Any, Callable, NamedTuple, Union, cast

from ....geostats.support.progress import Progress, in_steps
from ....geostats.support.wording import figure
from .picture import Draw, picture_of

if TYPE_CHECKING:
    from typing import ParamSpec  # Python 3.10

    Arguments = ParamSpec("Arguments")

Guard = Callable[[], AbstractContextManager[Any]]
MOST_NOTES_OPEN = 8
_DATE = re.compile(r"\d{4}(-\d\d){1,2}")
STYLE = """
body { font: 15px/1.5 system-ui, "Segoe UI", sans-serif; color: #1d2733; background: #fff; max-width: 60rem;
       margin: 2rem auto; padding: 0 1.2rem; overflow-wrap: anywhere }
h1 { font-size: 1.7rem; margin: .5rem 0 .6rem }
h2 { font-size: 1.2rem; margin: 2rem 0 .5rem; padding-bottom: .2rem; border-bottom: 1px solid #d5dbe1 }
pre { background: #f1f4f6; padding: .7rem .9rem; white-space: pre-wrap; user-select: all }
table { border-collapse: collapse; margin: .8rem 0; overflow-wrap: break-word }
th, td { padding: .25rem 1.2rem .25rem 0; border-bottom: 1px solid #e4e8ec; text-align: left; vertical-align: top }
.number { text-align: right; font-variant-numeric: tabular-nums } td.number { white-space: nowrap }
.lead { font-size: 1.15rem; font-weight: 500 }
.warning { background: #fff6e0; border-left: 4px solid #e0a100; padding: .5rem .9rem; margin: .5rem 0 }
figure { margin: 1rem 0 } img { max-width: 100%; height: auto }
figcaption, summary, .aside { color: #566270; font-size: .92rem } summary { cursor: pointer }
details { margin: .6rem 0 } h3 { font-size: 1rem; margin: 1.4rem 0 .3rem }
.record { font-size: .85rem } .record td:first-child { white-space: nowrap } .record td { word-break: break-word }
@media print { figure, tr, pre { break-inside: avoid } h2, h3 { break-after: avoid } }
"""


class _Plot(NamedTuple):
    """A plot that is yet to be drawn."""

    draw: Draw
    caption: str
    is_caption_printed: bool
    size: tuple[float, float]


class Report:
    """A page that is gathered part by part while an algorithm runs, and written at its end.

    `worded` has the last say on the text of warnings, paragraphs, captions and notes. Each plot, table and `section`
    is made inside `guard()`, which may swallow its failure and add a warning instead.
    """

    def __init__(self, title: str, worded: Callable[[str], str] = str, guard: Guard = nullcontext) -> None:
        self.title = title
        self.guard = guard
        self._worded = worded
        self.subject = ""
        self.lead = ""  # the answer, which comes before even the warnings
        self.opening: list[str] = []  # paragraphs that follow it
        self.metres_per_unit: float | None = None  # of the working CRS, for the scale bars
        self.warnings: list[str] = []
        self.notes: list[str] = []
        # The record, which the job fills in at its end.
        self.byline = ""
        self.settings: list[tuple[str, str]] = []
        self.record: list[tuple[str, str]] = []
        self.how_to_repeat = ""
        self.command = ""
        self.discreet: Callable[[str], str] = str  # takes folders and passwords out of a text
        self._captions: set[str] = set()
        self._parts: list[Union[str, Callable[[], str], _Plot]] = []  # noqa: UP007

    def answer(self, *sentences: str) -> None:
        """Add to the lead, in plain words."""
        self.lead = " ".join(filter(None, (self.lead, *sentences)))

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def subheading(self, text: str) -> None:
        self._parts.append(f"<h3>{escape(text)}</h3>")

    def paragraph(self, text: str) -> None:
        self._parts.append(lambda: f"<p>{self._message(text)}</p>")

    @contextmanager
    def folded(self, title: str) -> Iterator[None]:
        """What is added within the block starts closed, under this title."""
        self._parts.append(f"<details><summary>{escape(title)}</summary>")
        try:
            yield
        finally:
            self._parts.append("</details>")

    def code(self, text: object) -> None:
        self._parts.append(f"<pre>{escape(str(text))}</pre>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]], folded: str = "") -> None:
        """Numbers are rounded and aligned. A table with a `folded` title starts closed."""
        with self.guard():
            html = _table(header, list(rows))
            if folded:
                html = _folded(folded, html)
            self._parts.append(html)

    def plot(self, draw: Draw, caption: str, size: tuple[float, float] = (9.0, 4.0)) -> None:
        """`draw` is called only if the page is written. `size` is in inches. A caption is printed only once."""
        is_new = caption not in self._captions
        self._captions.add(caption)
        self._parts.append(_Plot(draw, caption, is_new, size))

    def write(self, path: str, progress: Progress = None) -> None:
        body = []
        plots = sum(isinstance(each, _Plot) for each in self._parts)
        shares = (share for _, share in in_steps(range(plots), progress))  # nothing else takes any time
        for each in self._parts:
            with self.guard():
                if isinstance(each, _Plot):
                    body.append(self._figure(each, next(shares)))
                else:
                    body.append(each if isinstance(each, str) else each())
        title = escape(self.discreet(f"{self.title}: {self.subject}" if self.subject else self.title))
        html = [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title><style>{STYLE}</style></head><body>",
            f'<div class="aside">{escape(self.byline)}</div><h1>{title}</h1>',
            *self._beginning(),
            *body,
            *self._ending(),
            "</body></html>\n",
        ]
        with open(path, "w", encoding="utf-8", errors="replace") as file:
            file.write("\n".join(html))

    def _figure(self, plot: _Plot, progress: Progress) -> str:
        try:
            picture = picture_of(plot.draw, plot.size, self.metres_per_unit, progress)
        except ModuleNotFoundError:
            return '<p class="aside">A plot is left out here, because matplotlib is not installed.</p>'
        caption = escape(self._worded(plot.caption))
        source = f"data:image/png;base64,{base64.b64encode(picture.png).decode('ascii')}"
        image = f'<img alt="{caption}" width="{picture.inches_across * 100:.0f}" src="{source}">'
        printed = f"<figcaption>{caption}</figcaption>" if plot.is_caption_printed else ""
        return f"<figure>{image}{printed}</figure>"

    def _message(self, text: str) -> str:
        """The HTML of a text that may name parameters or files."""
        return escape(self.discreet(self._worded(text)))

    def _beginning(self) -> list[str]:
        html = []
        if self.lead:
            html.append(f'<p class="lead">{self._message(self.lead)}</p>')
        html += [f"<p>{escape(self.discreet(text))}</p>" for text in self.opening]
        html += [f'<p class="warning">{self._message(warning)}</p>' for warning in self.warnings]
        return html

    def _ending(self) -> list[str]:
        html = []
        if self.notes:
            items = "\n".join(f"<li>{self._message(note)}</li>" for note in dict.fromkeys(self.notes))
            steps = f"<ul>{items}</ul>"
            is_long = len(self.notes) > MOST_NOTES_OPEN
            html += ["<h2>What was done</h2>", _folded("Each step of the run", steps) if is_long else steps]
        settings = [(label, self.discreet(value)) for label, value in self.settings]
        html += ['<h2>Record</h2><div class="record">', _table(("", ""), self.record)]
        html.append(_folded("Settings", _table(("Parameter", "Value"), settings)))
        if self.command:
            html += [f"<p>{escape(self.how_to_repeat)}</p>", f'<pre id="command">{escape(self.command)}</pre>']
        return [*html, "</div>"]


def section(add_section: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """Marks a function that adds to the report which is its first argument. Its failure costs only its own part."""

    @wraps(add_section)
    def guarded(*arguments: Arguments.args, **options: Arguments.kwargs) -> None:
        with cast(Report, arguments[0]).guard():
            add_section(*arguments, **options)

    return guarded


def _folded(title: str, html: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{html}</details>"


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """The HTML of a table. A column that holds any number or date is aligned as numbers are, and not wrapped."""
    attributes = []
    for column in range(len(header)):
        has_numbers = any(isinstance(row[column], (int, float)) for row in rows)
        has_dates = any(_DATE.fullmatch(str(row[column])) for row in rows)
        attributes.append(' class="number"' if has_numbers or has_dates else "")

    def line(tag: str, values: Sequence[object]) -> str:
        cells = [f"<{tag}{style}>{escape(_cell_text(value))}</{tag}>" for style, value in zip(attributes, values)]
        return f"<tr>{''.join(cells)}</tr>"

    heads = [line("th", header)] if any(header) else []
    return "\n".join(["<table>", *heads, *(line("td", row) for row in rows), "</table>"])


def _cell_text(value: object) -> str:
    if value is None or value != value:  # NaN differs from itself
        return ""
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return figure(value)
    return str(value)
