"""Every dialog as it opens, and its Help."""

import re
from html.parser import HTMLParser
from pathlib import Path

import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtWidgets import QDialogButtonBox

from isarithm.algorithms.mapping.dialog_order import TOPICS
from isarithm.algorithms.shared.report.markdown import to_html
from isarithm.algorithms.shared.run.manual import PAGE_OF, help_url, write_manual
from isarithm.geostats.support.needs import Feature
from isarithm.plugin.ready_models import MODELS, load_model
from support.data import ROOT
from support.desktop import run_on_laptop
from support.dialogs import log_of, open_dialog, press_run
from support.layers import MEUSE_AREA, read_raster
from support.qgis_session import algorithm, run
from support.toolbox import BY_NAME, FLAGS, IDS, MEUSE, inputs_of, registered

EVERY_DIALOG_FITS = f"""
import processing
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.gui import QgsCollapsibleGroupBox
from qgis.PyQt.QtWidgets import QScrollArea
from isarithm.plugin.ready_models import MODELS, load_model

QgsProject.instance().addMapLayers([QgsVectorLayer({MEUSE!r}, "meuse"), QgsVectorLayer({MEUSE_AREA!r}, "area")])
clipped = {{}}
for algorithm in [*QgsApplication.processingRegistry().providerById("isarithm").algorithms(), *map(load_model, MODELS)]:
    dialog = processing.createAlgorithmDialog(algorithm)
    dialog.show()
    for group in dialog.findChildren(QgsCollapsibleGroupBox):
        group.setCollapsed(False)
    wait_until(lambda: True)
    wait_until(lambda: True)
    clipped[algorithm.name()] = dialog.mainWidget().findChild(QScrollArea).horizontalScrollBar().maximum()
    dialog.close()
assert len(clipped) >= 28 and not any(clipped.values()), clipped
"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.anchors, self.links, self.text, self.prose, self._in_code = {""}, [], "", "", False
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self._in_code = tag in ("pre", "code", "style")
        self.anchors |= {value for name, value in attributes if name == "id"}
        self.links += [value for name, value in attributes if name in ("href", "src")]

    def handle_endtag(self, tag):
        self._in_code = False

    def handle_data(self, data):
        self.text += data
        self.prose += "" if self._in_code else data


def test_every_dialog_fits_at_its_opening_size(tmp_path):
    run_on_laptop(tmp_path, EVERY_DIALOG_FITS)


@pytest.mark.parametrize("name", [*IDS, *MODELS], ids=lambda name: Path(name).stem)
def test_a_dialog_opens_with_no_field_and_with_help(name, meuse):
    QgsProject.instance().addMapLayer(meuse)
    instance = algorithm(name) if name in IDS else load_model(name)
    dialog = open_dialog(instance)
    wrappers = dialog.mainWidget().wrappers
    assert not any(
        wrappers[d.name()].parameterValue() for d in inputs_of(instance) if d.type() == "field" and d.name() in wrappers
    )
    assert dialog.buttonBox().button(QDialogButtonBox.StandardButton.Help).isVisible()
    url = QUrl(instance.helpUrl())
    page = Page(url.toLocalFile())
    assert url.fragment() in page.anchors
    assert instance.displayName() in " ".join(page.text.split()) or instance.name() in page.text
    names = [each.name() for each in inputs_of(instance) if not each.flags() & FLAGS.FlagAdvanced]
    assert not {"MASK", "PIXEL_SIZE"} <= set(names) or names.index("MASK") < names.index("PIXEL_SIZE")
    dialog.close()


def test_every_input_of_map_samples_stands_with_its_topic():
    shown = [each.name() for each in inputs_of(registered("mapsamples"))]
    assert shown == [name for names in TOPICS.values() for name in names if name in shown]
    assert sum(not each.flags() & FLAGS.FlagAdvanced for each in inputs_of(registered("mapsamples"))) <= 8


def test_the_manual_is_rendered_and_its_links_hold(tmp_path):
    pages = {path: Page(path) for path in write_manual(tmp_path).glob("*.html")}
    assert len(pages) == len(list((ROOT / "docs").glob("*.md"))) + 1
    for path, page in pages.items():
        assert not re.search(r"\]\(|\*\*|`|\|-|^#", page.prose, re.MULTILINE), path.name
        for url in (QUrl.fromLocalFile(str(path)).resolved(QUrl(link)) for link in page.links):
            target = Path(url.toLocalFile())
            assert not url.isLocalFile() or target.exists(), (path.name, url)
            assert target not in pages or url.fragment() in pages[target].anchors, (path.name, url)
    assert set(PAGE_OF) - set(IDS) == {"models", "workbench"}
    for subject, address in PAGE_OF.items():
        name, _, section = address.partition("#")
        assert section in pages[tmp_path / f"{name}.html"].anchors, subject
    assert "Variogram workbench" in Page(QUrl(help_url("workbench")).toLocalFile()).text
    assert QUrl(help_url("unlisted", "Ordinary kriging")).fragment() in pages[tmp_path / "reference.html"].anchors


def test_markdown():
    text = "## A `b`\n\n1. *x* <y\n   z\n2. [**p**](q)\n\n| h |\n|---|\n| `a\\|b` |\n\n```sh\n# <\n```\n"
    assert to_html(text, str.upper).split("\n", 1) == [
        '<h2 id="a-b">A <code>b</code></h2>',
        '<ol start="1"><li><p><em>x</em> &lt;y\nz</p></li><li><p><a href="Q"><strong>p</strong></a></p></li></ol>\n'
        "<table><tr><th>h</th></tr><tr><td><code>a|b</code></td></tr></table>\n<pre># &lt;</pre>",
    ]


def test_imputing_says_where_it_is_not_available():
    found = set()
    for instance in (each for each in map(registered, IDS) if each.parameterDefinition("BELOW_LIMIT")):
        is_marked = "not available" in instance.parameterDefinition("BELOW_LIMIT").options()[3]
        assert is_marked != instance.NEEDS.takes(Feature.LIMITS)
        found.add(is_marked)
    assert found == {True, False}
    assert run("trendsurface", INPUT=MEUSE, FIELD="zinc", PIXEL_SIZE=200, BELOW_LIMIT=3)["OUTPUT"]


@pytest.mark.parametrize(
    ("name", "given", "output"),
    [
        ("ordinarykriging", {"THRESHOLD": 500}, "OUTPUT_PROBABILITY"),
        ("simulate", {"THRESHOLD": 500}, "OUTPUT_PROBABILITY"),
        ("simulate", {"ZONES": MEUSE_AREA}, "OUTPUT_ZONES"),
    ],
)
def test_an_input_brings_its_output(name, given, output, tmp_path, without_matplotlib):
    inputs = {"INPUT": MEUSE, "FIELD": "zinc", "PIXEL_SIZE": 200, "MODEL": BY_NAME["MODEL"], "TRANSFORM": 1}
    assert press_run(open_dialog(algorithm(name), **inputs, **given))[output]
    dialog = open_dialog(algorithm(name), **inputs)
    results = press_run(dialog)
    assert not {output, "OUTPUT_VARIANCE"} & set(results)
    assert "not written" not in log_of(dialog)
    assert f"{output} is not written" in run(name, **inputs, **{output: tmp_path / "out"}).warnings
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["ordinarykriging", "disjunctivekriging"])
def test_dialogs_give_the_standard_error(name, without_matplotlib):
    inputs = {"INPUT": MEUSE, "FIELD": "zinc", "PIXEL_SIZE": 200, "MODEL": BY_NAME["MODEL"]}
    error = read_raster(press_run(open_dialog(algorithm(name), **inputs))["OUTPUT_STANDARD_ERROR"])
    assert error**2 == pytest.approx(run(name, **inputs).raster("OUTPUT_VARIANCE"), rel=1e-5)


def test_scipy_and_matplotlib_are_loaded_while_a_dialog_is_open(tmp_path):
    program = """
import sys
from isarithm.plugin.dialogs import open_dialog

wanted = {"scipy.optimize", "matplotlib.backends.backend_agg"}
assert not wanted & set(sys.modules)
open_dialog("isarithm:mapsamples")
wait_until(lambda: wanted <= set(sys.modules))
"""
    run_on_laptop(tmp_path, program)
