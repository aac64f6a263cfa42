"""What holds for every algorithm. A new one is covered as soon as the provider finds it."""

import re
import shutil
import threading
from pathlib import Path

import pytest
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingException, QgsProject

from isarithm.algorithms.shared.run.algorithm import Algorithm
from isarithm.algorithms.shared.run.job import Job
from isarithm.algorithms.shared.run.record.command import command
from isarithm.algorithms.shared.run.record.origins import origins_of
from isarithm.algorithms.shared.run.stages import Stage
from support.data import EXAMPLES
from support.dialogs import log_of, open_dialog, press_run
from support.qgis_session import Log, algorithm, run
from support.toolbox import FLAGS, IDS, data_inputs, files_for, inputs_of, registered

MOST_PLAIN_INPUTS = 9
NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[-+]?\d+)?)")

every_algorithm = pytest.mark.parametrize("name", IDS)


@pytest.fixture(scope="module")
def plain_runs():
    return {}


@pytest.fixture
def inputs(name, tmp_path):
    return data_inputs(name, tmp_path)


@pytest.fixture
def plain(name, inputs, plain_runs):
    """The numbers and text from a script's run, to which the other ways of running are held."""
    if name not in plain_runs:
        plain_runs[name] = values_of(name, run(name, **inputs).results)
    return plain_runs[name]


def values_of(name, results):
    outputs = [
        output for output in registered(name).outputDefinitions() if output.type() in ("outputNumber", "outputString")
    ]
    return {output.name(): results[output.name()] for output in outputs}


def assert_same_values(found, expected):
    """The last digit of a fitted model can differ between processes."""
    for key, value in expected.items():
        mine, theirs = NUMBER.split(str(found[key])), NUMBER.split(str(value))
        assert mine[::2] == theirs[::2], key
        assert list(map(float, mine[1::2])) == pytest.approx(list(map(float, theirs[1::2])), rel=1e-4), key


def test_the_provider_registers_them_all():
    provider = QgsApplication.processingRegistry().providerById("isarithm")
    assert sorted(instance.name() for instance in provider.algorithms()) == IDS
    assert len({instance.displayName() for instance in provider.algorithms()}) == len(IDS) >= 25


@every_algorithm
def test_help_tags_and_a_short_dialog(name):
    instance = registered(name)
    assert re.fullmatch("[a-z]+", name)
    assert len(instance.shortHelpString().split("\n")) >= 2
    assert len(instance.shortHelpString()) > 250
    assert len(set(instance.tags())) >= 5
    assert all(instance.tags())
    assert Path(instance.svgIconPath()).is_file()
    assert len([d for d in inputs_of(instance) if not d.flags() & FLAGS.FlagAdvanced]) <= MOST_PLAIN_INPUTS
    assert len({d.description() for d in inputs_of(instance)}) == len(inputs_of(instance))
    for definition in inputs_of(instance):
        assert re.fullmatch("[A-Z_]+", definition.name())
        assert definition.help(), definition.name()
        assert definition.defaultValue() is None or definition.checkValueIsAcceptable(definition.defaultValue())
        assert definition.type() != "distance"  # its widget offers degrees


@every_algorithm
def test_runs_on_its_data_alone_without_matplotlib(name, inputs, plain_runs, without_matplotlib):
    instance = registered(name)
    has_report = instance.parameterDefinition("OUTPUT_HTML_FILE") is not None
    result = run(name, report=has_report, **inputs)
    plain_runs[name] = values_of(name, result.results)
    assert None not in plain_runs[name].values()
    assert set(result.results) <= {output.name() for output in instance.outputDefinitions()}
    assert result.log.percents == sorted(result.log.percents)
    assert result.log.percents[-1] == 100
    assert set(result.log.stages) - {Stage.READING.value, Stage.REPORTING.value}, "Name the steps of the run"
    if has_report:
        assert "matplotlib is not installed" in result.report
        assert re.search(r'</h1>\s*<p class="lead">[^<]{30,}\.</p>', result.html), "Open the report with its answer"
        assert result.html.count("<table>") >= 2  # the settings, and some results
    else:
        assert name.endswith("design") or name == "importsamples"


@every_algorithm
def test_runs_from_its_dialog_in_a_background_task(name, inputs, plain, monkeypatch):
    threads, process = [], Algorithm.processAlgorithm
    monkeypatch.setattr(
        Algorithm, "processAlgorithm", lambda *given: (threads.append(threading.get_ident()), process(*given))[1]
    )
    dialog = open_dialog(algorithm(name), **inputs)
    shown = dialog.createProcessingParameters()
    for definition in inputs_of(registered(name)):
        if definition.name() not in inputs and not definition.flags() & definition.Flag.FlagHidden:
            value, default = shown[definition.name()], definition.defaultValue()
            assert value == default or (default is None and value in ("", [])), definition.name()
    results = press_run(dialog)
    assert len(threads) == 1
    assert threads[0] != threading.get_ident()
    assert "Traceback" not in log_of(dialog)
    assert_same_values(values_of(name, results), plain)
    labels = {output.description() for output in registered(name).destinationParameterDefinitions()}
    layers = list(QgsProject.instance().mapLayers().values())
    assert len({layer.name() for layer in layers} - labels) == len(layers), "each layer needs a name of its own"
    # Outputs bring companions: a veil, the samples, or a layer for each further band.
    assert len(
        {
            layer.source()
            for layer in layers
            if layer.name() not in ("Beyond the sampled area", "Samples", "Measured values")
        }
    ) == sum(
        bool(results.get(output.name()))
        for output in registered(name).destinationParameterDefinitions()
        if output.type() != "fileDestination"
    )
    assert all(layer.renderer().type() != "singlebandgray" for layer in layers if layer.isSpatial())
    if "OUTPUT_HTML_FILE" in results:
        page = Path(results["OUTPUT_HTML_FILE"]).read_text(encoding="utf-8")
        assert "data:image/png" in page
        names = {definition.name() for each in IDS for definition in registered(each).parameterDefinitions()}
        words = re.sub('<pre id="command">.*?</pre>|<[^>]*>', " ", page, flags=re.DOTALL)
        assert names & set(re.findall(r"\w+", words)) <= {"CRS"}, "A dialog shows labels"


@every_algorithm
def test_cancelling_stops_it_and_writes_nothing(name, inputs, tmp_path):
    log = Log(cancel_at=1)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run(name, log=log, **inputs, **files_for(name, tmp_path / "outputs"))
    assert max(log.percents) < 100
    assert not list((tmp_path / "outputs").iterdir())


@every_algorithm
def test_the_command_in_its_record_repeats_it_through_qgis_process(name, inputs, plain, qgis_process, tmp_path):
    files = files_for(name, tmp_path / "outputs")
    job = Job(registered(name), {**inputs, **files}, QgsProcessingContext(), Log())
    for example in EXAMPLES.iterdir():
        shutil.copy(example, tmp_path)
    results = qgis_process(command(job, origins_of(job)), tmp_path)
    assert_same_values(values_of(name, results), plain)
    written = {path.name for path in tmp_path.glob("repeated_*") if not path.name.endswith((".qml", ".aux.xml"))}
    assert written == {f"repeated_{Path(file).name.lower()}" for file in files.values()}
