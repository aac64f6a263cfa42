"""Time each workload beside its peers, each in a fresh process, and check that the answers agree.

Exits with 1 if answers differ. A missed speed target is printed, but is no failure: timings vary.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from harness import HERE, Workload, all_workloads, make_samples

TUNING_VARIABLES = ("OPENBLAS_", "OMP_", "MKL_", "MALLOC_", "GOTO_")
LONG_SECONDS = 3.0  # a run this long is steady enough to need no repeats
MOST_CELLS_IN_MEMORY = 2000


class Timing(NamedTuple):
    seconds: float
    megabytes: float


def timed(command: list[object], repeats: int) -> Timing:
    """The run with the median time. Every tool is treated alike."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(TUNING_VARIABLES)}
    timings: list[Timing] = []
    while len(timings) < repeats and not (timings and timings[0].seconds > LONG_SECONDS):
        done = subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{command} failed:\n{done.stdout}{done.stderr}")
        timings.append(Timing(**json.loads(done.stdout.splitlines()[-1])))
    return sorted(timings)[len(timings) // 2]


def write_samples(workload: Workload, folder: Path) -> None:
    samples = make_samples(workload.samples)
    samples.tofile(folder / "samples.bin")
    np.savetxt(folder / "samples.csv", samples, "%.17g", ",", header="x,y,z", comments="")
    options = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
    table = gdal.OpenEx(str(folder / "samples.csv"), gdal.OF_VECTOR, open_options=options)
    gdal.VectorTranslate(str(folder / "samples.gpkg"), table, dstSRS="EPSG:32631", reproject=False)


def peer_commands(workload: Workload, folder: Path, python: str) -> dict[str, list[object]]:
    settings = json.dumps({**workload.peer_settings, "cells": workload.cells})
    commands = {peer: [python, HERE / "peers/python_peer.py", folder, peer, settings] for peer in workload.python_peers}
    if workload.gstat:
        commands["gstat"] = ["Rscript", HERE / "peers/gstat.R", folder, workload.cells, workload.gstat]
    return commands


def show(tool: str, timing: Timing, remark: str = "") -> None:
    print(f"  {tool:<22}{timing.seconds:9.3f} s{timing.megabytes:8.0f} MB   {remark}", flush=True)


def compare(ours: np.ndarray, theirs: np.ndarray, peer: str, tolerance: float) -> tuple[bool, str]:
    differences = np.abs(theirs - ours) / np.abs(ours).max()
    if peer == "krigekit":
        # It matches the others to about six digits only, and in a few cells takes another of two near-equal neighbours.
        apart = int((~(differences <= 1e-5)).sum())
        return apart <= 1e-3 * len(ours), f"{apart:,} of {len(ours):,} numbers differ by over 1e-05"
    # gstat ranks neighbours in single precision, so a rare cell takes the other of two that are all but equally near.
    ties = len(ours) // 200_000
    apart = int((~(differences <= tolerance)).sum())
    if 0 < apart <= ties:
        return True, f"agrees to {np.sort(differences)[-apart - 1]:.0e} in all but {apart} of {len(ours):,} numbers"
    agrees = not apart
    return agrees, f"{'agrees to' if agrees else 'DIFFERS by'} {differences.max():.0e}"


def measure(workload: Workload, folder: Path, options: argparse.Namespace, earlier: dict[str, float]) -> bool:
    """Print the workload's figures, add its time to `earlier`, and return whether every answer agreed."""
    print(f"\n{workload.label} ({workload.name})", flush=True)
    write_samples(workload, folder)
    command = [sys.executable, HERE / "time_ours.py", folder, workload.name]
    show("Isarithm, Processing", timed([*command, "processing"], options.repeats), "memory above QGIS's own")
    if workload.cells > MOST_CELLS_IN_MEMORY:
        return True
    ours = timed([*command, "module"], options.repeats)
    earlier[workload.name] = ours.seconds
    show("Isarithm, geostats", ours)
    answer = np.fromfile(folder / "answer.bin")
    agreed, seconds = True, {}
    for peer, command in {} if options.no_peers else peer_commands(workload, folder, options.peer_python).items():
        timing = timed(command, options.repeats)
        agrees, verdict = compare(answer, np.fromfile(folder / "answer.bin"), peer, workload.tolerance)
        show(peer, timing, f"{timing.seconds / ours.seconds:6.1f}× our time, {verdict}")
        agreed, seconds[peer] = agreed and agrees, timing.seconds
    known = {**seconds, **({"fastest": min(seconds.values())} if seconds else {})}
    for rival, target in workload.targets.items():
        if rival in known:
            ratio = known[rival] / ours.seconds
            print(f"  Target {target:g}× the speed of {rival}: {ratio:.2f}×, {'met' if ratio >= target else 'MISSED'}")
    for other, most in workload.costs.items():
        if other in earlier:
            ratio = ours.seconds / earlier[other]
            print(
                f"  Target at most {most:g}× the time of {other}: {ratio:.2f}×, {'met' if ratio <= most else 'MISSED'}"
            )
    return agreed


def main() -> int:
    gdal.UseExceptions()
    workloads = all_workloads()
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"workloads to run (default: all): {', '.join(workloads)}")
    parser.add_argument("--repeats", type=int, default=5, help="runs of each short job, of which the median counts")
    parser.add_argument("--no-peers", action="store_true", help="time only Isarithm")
    parser.add_argument("--peer-python", required=True, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if set(options.names) - set(workloads):
        parser.error(f"the workloads are: {', '.join(workloads)}")
    agreed, earlier = [], {}
    for name in options.names or workloads:
        with tempfile.TemporaryDirectory() as folder:
            agreed.append(measure(workloads[name], Path(folder), options, earlier))
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())
