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
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal

from harness import HERE, RELEASE, Workload, all_workloads, check_out, make_samples

TUNING_VARIABLES = ("OPENBLAS_", "OMP_", "MKL_", "MALLOC_", "GOTO_")
LONG_SECONDS = 3.0  # a run this long is steady enough to need no repeats
MOST_CELLS_IN_MEMORY = 2000
MOST_SLOWER = 1.1  # than an earlier commit
WAYS = {"module": "geostats", "processing": "Processing"}


class Timing(NamedTuple):
    seconds: float
    cpu: float
    megabytes: float
    # Of a run through Processing, as `WatchedRun` gives them.
    deaf_seconds: float = 0.0
    bar_error: float = 0.0


@dataclass
class Record:
    seconds: dict[str, float] = field(default_factory=dict)  # by workload
    targets: list[str] = field(default_factory=list)
    agreed: bool = True

    def target(self, name: str, text: str, is_met: bool) -> None:
        self.targets.append(f"  {name:<20}{text}, {'met' if is_met else 'MISSED'}")
        print(self.targets[-1], flush=True)


def figures_from(command: list[object]) -> Any:
    """Every tool is treated alike."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(TUNING_VARIABLES)}
    done = subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{command} failed:\n{done.stdout}{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def timed(command: list[object], repeats: int) -> Timing | None:
    """The run with the median time, or None if there is no such job."""
    timings: list[Timing] = []
    while len(timings) < repeats and not (timings and timings[0].seconds > LONG_SECONDS):
        figures = figures_from(command)
        if figures is None:
            return None
        timings.append(Timing(**figures))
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
    print(
        f"  {tool:<22}{timing.seconds:9.3f} s{timing.cpu:9.2f} s of CPU{timing.megabytes:8.0f} MB   {remark}",
        flush=True,
    )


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


def measure(workload: Workload, folder: Path, options: argparse.Namespace, record: Record) -> None:
    print(f"\n{workload.label} ({workload.name})", flush=True)
    write_samples(workload, folder)
    ways = ["module"] if workload.ours and workload.cells <= MOST_CELLS_IN_MEMORY else []
    if workload.processing and not (ways and options.headline):
        ways.insert(0, "processing")
    for way in ways:  # the last is the one that is compared
        command = [sys.executable, HERE / "time_ours.py", folder, workload.name, way]
        has_rival = options.against and not (options.headline and workload.headline and not options.no_peers)
        before = has_rival and time_earlier(command, options.earlier, options.repeats)
        ours = timed([*command, HERE.parent, HERE], options.repeats)
        if ours is None:
            raise SystemExit(f"{workload.name} names an algorithm that does not exist.")
        show(f"Isarithm, {WAYS[way]}", ours, "memory above QGIS's own" if way == "processing" else "")
        if way == "processing":
            print(f"  {'':<22}cancels within {ours.deaf_seconds:.2f} s; the bar is within {ours.bar_error:.0f} points")
        if before:
            show(f"{options.against}, {WAYS[way]}", before, f"{before.seconds / ours.seconds:6.2f}× our time")
    record.seconds[workload.name], rivals = ours.seconds, {}
    answer = np.fromfile(folder / "answer.bin") if "module" in ways else np.empty(0)
    for peer, command in peer_commands(workload, folder, options.peer_python).items():
        if options.no_peers or (options.headline and peer not in (workload.headline or ())):
            continue
        timing = timed(command, options.repeats)
        agrees, verdict = compare(answer, np.fromfile(folder / "answer.bin"), peer, workload.tolerance)
        show(peer, timing, f"{timing.seconds / ours.seconds:6.1f}× our time, {verdict}")
        record.agreed, rivals[peer] = record.agreed and agrees, timing.seconds
    if rivals:
        rivals["fastest"] = min(rivals.values())
    targets = dict(workload.targets)
    if before:
        rivals[options.against] = before.seconds
        targets.setdefault(options.against, 1 / MOST_SLOWER)
    for rival, target in targets.items():
        if rival in rivals:
            ratio = rivals[rival] / ours.seconds
            record.target(workload.name, f"{target:.3g}× the speed of {rival}: {ratio:.2f}×", ratio >= target)
    for other, most in workload.costs.items():
        if other in record.seconds:
            ratio = ours.seconds / record.seconds[other]
            record.target(workload.name, f"at most {most:g}× the time of {other}: {ratio:.2f}×", ratio <= most)


def time_earlier(command: list[object], root: Path, repeats: int) -> Timing | None:
    """By the commit's own definition of the workload, which suits its internal names, or else by today's."""
    return timed([*command, root, root / "benchmarks"], repeats) or timed([*command, root, HERE], repeats)


def measure_loading(folder: Path, options: argparse.Namespace, record: Record) -> None:
    print("\nLoading the plugin (loading)", flush=True)
    for tool, root in {options.against: options.earlier, "Isarithm": HERE.parent}.items():
        if tool:
            timing = timed([sys.executable, HERE / "time_loading.py", folder, root], options.repeats)
            imported = (folder / "imported.txt").read_text()
            show(tool, timing, f"imports {imported or 'neither'}")
    record.target("loading", "scipy and matplotlib not imported", not imported)


def measure_cluster(folder: Path, options: argparse.Namespace, record: Record) -> None:
    print("\nAs fine with 2000² cells, on a local Dask cluster; the CPU is the caller's and scheduler's (cluster)")
    for tool, figures in figures_from([options.cluster_python, HERE / "time_cluster.py"]).items():
        show(tool, Timing(**figures))


OTHERS = {"loading": measure_loading, "cluster": measure_cluster}


def main() -> int:
    gdal.UseExceptions()
    workloads = all_workloads()
    known = [*workloads, *OTHERS]
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"workloads to run (default: all): {', '.join(known)}")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each short job, of which the median counts")
    parser.add_argument("--no-peers", action="store_true", help="time only Isarithm")
    parser.add_argument("--against", metavar="COMMIT", help="time this earlier commit too")
    parser.add_argument(
        "--headline", action="store_true", help=f"only the main targets, each beside its fastest peer or {RELEASE}"
    )
    parser.add_argument("--peer-python", required=True, help=argparse.SUPPRESS)
    parser.add_argument("--cluster-python", required=True, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if set(options.names) - set(known):
        parser.error(f"the workloads are: {', '.join(known)}")
    if options.headline:
        options.against = options.against or RELEASE
        known = [name for name in known if name not in workloads or workloads[name].headline is not None]
    record = Record()
    with tempfile.TemporaryDirectory() as checkout:
        options.earlier = options.against and check_out(options.against, Path(checkout))
        for name in options.names or known:
            with tempfile.TemporaryDirectory() as folder:
                if name in workloads:
                    measure(workloads[name], Path(folder), options, record)
                else:
                    OTHERS[name](Path(folder), options, record)
    print("\nTargets", *record.targets, sep="\n")
    return 0 if record.agreed else 1


if __name__ == "__main__":
    sys.exit(main())
