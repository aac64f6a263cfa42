"""docs/reference.md, written from the algorithms themselves."""

from collections import Counter

from support.data import ROOT
from support.toolbox import FLAGS, IDS, inputs_of, is_optional, registered

PAGE = ROOT / "docs" / "reference.md"
GROUPS = ("Explore", "Variogram", "Kriging", "Probability", "Sampling", "Farming")
FEWEST_SHARERS = 6
KINDS = {
    "band": "band",
    "crs": "CRS",
    "enum": "choice",
    "fileDestination": "file",
    "multilayer": "rasters",
    "outputNumber": "number",
    "outputString": "text",
    "rasterDestination": "raster",
    "sink": "layer",
    "source": "layer",
    "string": "text",
}
HEADER = ["| Input | Label | Kind | Default | Meaning |", "|---|---|---|---|---|"]
INTRODUCTION = """# Reference

Every algorithm, with the names that scripts, models and `qgis_process` use. Give a choice by its number:

```sh
qgis_process run isarithm:ordinarykriging -- INPUT=meuse.vrt FIELD=zinc TRANSFORM=1 OUTPUT=zinc.tif
```

A name in *italics* is under Advanced in the dialog. `scripts/update-reference` writes this page from the algorithms.
"""


def reference_page():
    algorithms = sorted(map(registered, IDS), key=lambda one: (GROUPS.index(one.group()), one.displayName()))
    in_order = sorted(algorithms, key=lambda one: one.name() != "universalkriging")  # which has nearly all of them
    uses = Counter(_row(definition) for one in in_order for definition in inputs_of(one))
    common = {}
    for row in (row for row, sharers in uses.most_common() if sharers >= FEWEST_SHARERS):
        common.setdefault(row[0], row)
    lines = [INTRODUCTION, "| Group | Algorithms |", "|---|---|"]
    for group in GROUPS:
        lines.append(_line([group, ", ".join(_link(one.displayName()) for one in algorithms if one.group() == group)]))
    lines += [
        "",
        "## Common inputs",
        "",
        *HEADER,
        *(_line([f"`{row[0]}`", *row[1:]]) for row in uses if row in common.values()),
    ]
    for group in GROUPS:
        lines += ["", f"## {group} algorithms"]
        for one in (one for one in algorithms if one.group() == group):
            lines += _section(one, common)
    return "\n".join(lines) + "\n"


def _section(algorithm, common):
    lines = ["", f"### {algorithm.displayName()}", "", f"`{algorithm.id()}`", ""]
    lines.append(algorithm.shortHelpString().replace("\n", "\n\n"))
    shared = [d for d in inputs_of(algorithm) if common.get(d.name()) == _row(d)]
    own = [_line([_name(d), *_row(d)[1:]]) for d in inputs_of(algorithm) if d not in shared]
    if shared:
        lines += ["", f"{_link('Common inputs')}: {', '.join(map(_name, shared))}."]
    if own:
        lines += ["", *HEADER, *own]
    lines += ["", "| Output | Label | Kind |", "|---|---|---|"]
    for output in algorithm.outputDefinitions():
        definition = algorithm.parameterDefinition(output.name())
        if definition is not None and definition.isDestination():
            kind = KINDS[definition.type()] + (", optional" if is_optional(definition) else "")
        else:
            kind = KINDS[output.type()]
        lines.append(_line([f"`{output.name()}`", output.description(), kind]))
    return lines


def _row(definition):
    kind, meaning = KINDS.get(definition.type(), definition.type()), definition.help()
    if definition.type() == "enum":
        meaning += " " + "; ".join(f"`{index}` {option}" for index, option in enumerate(definition.options())) + "."
    if definition.type() == "field" and definition.allowMultiple():
        kind = "fields"
    default = definition.defaultValue()
    if default is None:
        shown = "unset" if is_optional(definition) else "required"
    else:
        shown = f"`{default}`" if isinstance(default, str) else f"`{default:g}`"
    return definition.name(), definition.description(), kind, shown, meaning


def _name(definition):
    return f"*`{definition.name()}`*" if definition.flags() & FLAGS.FlagAdvanced else f"`{definition.name()}`"


def _link(title):
    return f"[{title}](#{title.lower().replace(' ', '-')})"


def _line(cells):
    return "| " + " | ".join(cell.replace("|", r"\|").replace("\n", " ") for cell in cells) + " |"
