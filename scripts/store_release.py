"""Stores the results that a checkout of a release gives, and files that it saves, in tests/reference/released."""

import argparse
import importlib.util
import shutil
import sys
import tempfile
from pathlib import Path


def load_plugin(checkout: Path) -> None:
    spec = importlib.util.spec_from_file_location("isarithm", checkout / "__init__.py")
    if spec is None or spec.loader is None or not (checkout / "metadata.txt").exists():
        raise SystemExit(f"{checkout} is not a checkout of the plugin.")
    sys.modules["isarithm"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["isarithm"])


def store_results(scratch: Path) -> None:
    from support.qgis_session import start
    from support.released import FOLDER, saved_files, store
    from support.released_calls import CALLS, call_outcome
    from support.released_runs import RUNS, SAVED, run_case, run_outcome

    start(scratch / "profile")
    (FOLDER / "saved").mkdir(parents=True, exist_ok=True)
    for name, (case, output) in SAVED.items():
        run_case(case, scratch, scratch, **{output: scratch / name})
        shutil.copy(scratch / name, FOLDER / "saved")
    saved = saved_files(scratch)
    store({case: call_outcome(case, saved) for case in CALLS}, FOLDER / "calls.json.gz")
    runs = {case: run_outcome(case, saved, Path(tempfile.mkdtemp(dir=scratch))) for case in RUNS}
    store(runs, FOLDER / "runs.json.gz")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="such as the folder made by: git worktree add FOLDER b832fd6")
    load_plugin(parser.parse_args().checkout.resolve())
    with tempfile.TemporaryDirectory() as folder:
        store_results(Path(folder))
