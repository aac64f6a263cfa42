"""The zip, a clone and the wheel each work on their own."""

import configparser
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import PurePosixPath

import numpy as np
import pytest

from support.data import ROOT
from support.desktop import plugin_folder, run_in_desktop

DESKTOP_CHECK = """
import sys
from qgis import utils
from qgis.core import QgsApplication

registry = QgsApplication.processingRegistry()
assert registry.algorithmById("isarithm:ordinarykriging") is not None
assert utils.unloadPlugin("my-clone")
assert registry.providerById("isarithm") is None
left = [name for name in sys.modules if name.startswith("my-clone")]
assert not left, left
assert utils.loadPlugin("my-clone") and utils.startPlugin("my-clone")
assert not registry.algorithmById("isarithm:variogram").icon().pixmap(16).isNull()
"""


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_checkout(destination):
    return shutil.copytree(
        ROOT, destination, ignore=shutil.ignore_patterns(".*", "build", "dist", "__pycache__", "*.egg-info")
    )


def test_zip_meets_the_plugin_repositorys_rules(tmp_path):
    call(ROOT / "scripts/package", tmp_path / "isarithm.zip")
    assert (tmp_path / "isarithm.zip").stat().st_size < 25e6
    with zipfile.ZipFile(tmp_path / "isarithm.zip") as archive:
        paths = [PurePosixPath(name) for name in archive.namelist()]
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("isarithm/metadata.txt").decode())
    assert {path.parts[0] for path in paths} == {"isarithm"}
    assert [str(path) for path in paths if not path.suffix] == ["isarithm/LICENSE"]
    assert not {path.suffix for path in paths} & {".pyc", ".so", ".dll", ".exe", ".sh"}
    assert not {part for path in paths for part in path.parts} & {"tests", "scripts", "benchmarks", "__pycache__"}
    assert {path.name for path in paths if path.suffix == ".model3"} == set(os.listdir(ROOT / "models"))
    assert {path.name for path in paths if path.parent.name == "examples"} == set(os.listdir(ROOT / "examples"))
    manual = [*(ROOT / "docs").glob("*.md"), *(ROOT / "docs" / "images").iterdir()]  # which Help renders
    assert {PurePosixPath("isarithm", path.relative_to(ROOT).as_posix()) for path in manual} <= set(paths)
    general = metadata["general"]
    assert all(general[key] for key in ("name", "description", "author", "email", "repository", "tracker", "homepage"))
    assert (general["qgisMinimumVersion"], general["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert general["hasProcessingProvider"] == "yes"
    assert "scipy" in general["about"]
    assert PurePosixPath("isarithm", general["icon"]) in paths
    assert f'version = "{general["version"]}"' in (ROOT / "pyproject.toml").read_text()


def test_demo_maps_meuse_from_the_zip_through_qgis_process(tmp_path):
    from support.layers import read_raster

    printed = call(ROOT / "scripts/demo", tmp_path, env={**os.environ, "ISARITHM_ZIP": str(tmp_path / "plugin.zip")})
    assert all(str(tmp_path / name) in printed for name in ("zinc.tif", "zinc_error.tif", "zinc.pdf", "report.html"))
    zinc = read_raster(tmp_path / "zinc.tif")
    assert np.isfinite(zinc).sum() * 5**2 / 1e4 == pytest.approx(496.5, rel=0.03)  # the surveyors' own hectares
    assert np.nanmean(zinc) == pytest.approx(450, rel=0.05)
    assert (tmp_path / "zinc.pdf").read_bytes().startswith(b"%PDF")
    assert "data:image/png" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_clone_loads_and_unloads_in_the_desktop(tmp_path):
    copy_checkout(plugin_folder(tmp_path, "my-clone"))
    run_in_desktop(tmp_path, DESKTOP_CHECK)


def test_the_wheel_kriges_without_qgis(tmp_path):
    source = copy_checkout(tmp_path / "some-name")
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        tmp_path / "site",
        source,
    )

    def modules(root):
        return {path.relative_to(root) for path in (root / "geostats").rglob("*.py")}

    assert modules(tmp_path / "site" / "isarithm") == modules(ROOT)
    program = """
import sys
sys.modules.update(dict.fromkeys(["qgis", "osgeo", "PyQt5", "matplotlib"]))
from isarithm.geostats import Samples, krige
print(krige(Samples([(0, 0), (2, 0), (0, 2), (2, 2)], [1, 2, 3, 6]), [(1, 1)], "1 linear").prediction[0])
"""
    assert float(call(sys.executable, "-c", program, cwd=tmp_path / "site")) == pytest.approx(3)
