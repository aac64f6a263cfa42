import json
import shutil
import subprocess
import sys

import pytest


@pytest.fixture(autouse=True)
def clean_project(qgis_application, monkeypatch):
    from qgis.core import QgsProject

    from support.dialogs import delete_dialogs, refuse_message_boxes

    refuse_message_boxes(monkeypatch)
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda *error: errors.append(error[1]))  # else PyQt aborts the process
    yield
    delete_dialogs()
    QgsProject.instance().clear()
    assert not errors


@pytest.fixture
def meuse():
    from support.layers import meuse_layer

    return meuse_layer()


@pytest.fixture(scope="session")
def qgis_process(tmp_path_factory):
    """Gives a `qgis_process` command to a shell in some folder, and returns the results."""
    from support.data import ROOT
    from support.desktop import plugin_folder, qgis_environment

    profile = tmp_path_factory.mktemp("qgis_process")
    plugin_folder(profile).symlink_to(ROOT)
    environment = qgis_environment(QGIS_CUSTOM_CONFIG_PATH=str(profile))
    # Debian 12's wrapper passes an option that its own binary refuses.
    wrapper = shutil.which("qgis_process")
    program = shutil.which(f"{wrapper}.bin") or wrapper

    def call(command, folder):
        line = command.replace("qgis_process", program, 1).replace(" -- ", " --json -- ", 1)
        done = subprocess.run(
            ["sh", "-c", line], cwd=folder, env=environment, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout)["results"]

    return call
