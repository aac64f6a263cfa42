"""Photograph the workbench inside the QGIS desktop. Takes the picture's path, and optionally a theme's name."""

import sys
import tempfile
from pathlib import Path

from PIL import Image  # comes with matplotlib

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.desktop import run_on_laptop

SCRIPT = """
import os
import numpy as np
from qgis import utils

plugin = utils.plugins["isarithm"]
plugin.menu.workbench_action.trigger()
window = plugin.workbench
is_idle = lambda: not window.session.background.tasks
window.samples.transform.setCurrentText("ln")
window.example.click()
wait_until(is_idle)
window.lags.directions.setCurrentIndex(2)
window.lags.directions.activated.emit(2)
wait_until(is_idle)
errors = window.session.value("validation").standardised_error
window.link.select(np.argsort(-np.abs(errors))[:3], False)
wait_until(is_idle)
assert window.grab().save(os.environ["PICTURE"])
"""

if __name__ == "__main__":
    picture = Path(sys.argv[1]).resolve()
    picture.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        run_on_laptop(Path(folder), SCRIPT, *sys.argv[2:3], PICTURE=str(picture))
    Image.open(picture).convert("RGB").quantize(256, Image.Quantize.MEDIANCUT, 3).save(picture, optimize=True)
    print(f"Wrote {picture}")
