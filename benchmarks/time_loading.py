"""Time loading the plugin into QGIS, in this fresh process. Arguments: a scratch folder, and the plugin's folder."""

import json
import os
import sys
from pathlib import Path

from qgis.core import QgsApplication

from harness import clocked, load_plugin


def load() -> object:
    load_plugin(Path(sys.argv[2]))
    plugin = sys.modules["isarithm"].classFactory(None)
    plugin.initProcessing()
    return plugin


application = QgsApplication([], False, str(Path(sys.argv[1], "profile")))
application.initQgis()
kept, figures = clocked(load)
Path(sys.argv[1], "imported.txt").write_text(" and ".join(sorted({"scipy", "matplotlib"} & set(sys.modules))))
print("\n" + json.dumps(figures), flush=True)
os._exit(0)  # QGIS can crash while Python takes it apart
