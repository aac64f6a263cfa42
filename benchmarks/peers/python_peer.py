"""Time krigekit or PyKrige on one workload. Arguments: the scratch folder, the peer, and its settings as JSON."""

from __future__ import annotations

import json
import sys
import time
from pathlib import Path
from typing import Any, Callable

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from harness import SIDE, peak_megabytes


def prepare_krigekit(samples: np.ndarray, targets: np.ndarray, neighbours: int, exponential: bool) -> Callable[[], Any]:
    from krigekit import ordinary_kriging

    # Both peers take the exponential's practical range, three times its distance parameter.
    model = {"vtype": "exp" if exponential else "sph", "nugget": 0.1, "sill": 1.0, "a_major": 1500.0}
    xy, values = samples[:, :2].copy(), samples[:, 2].copy()
    return lambda: ordinary_kriging(xy, values, targets, model, nmax=neighbours or len(values))


def prepare_pykrige(samples: np.ndarray, targets: np.ndarray, neighbours: int, exponential: bool) -> Callable[[], Any]:
    from pykrige import OrdinaryKriging

    def run() -> Any:
        model = {"psill": 1.0, "range": 1500.0, "nugget": 0.1}
        kriging = OrdinaryKriging(*samples.T, "exponential" if exponential else "spherical", model)
        # Its fastest backend for each case.
        options = {"backend": "C", "n_closest_points": neighbours} if neighbours else {"backend": "vectorized"}
        return kriging.execute("points", *targets.T, **options)

    return run


def main(folder: Path, peer: str, settings: dict[str, Any]) -> None:
    samples = np.fromfile(folder / "samples.bin").reshape(-1, 3)
    cells = settings.pop("cells")
    centres = (np.arange(cells) + 0.5) * SIDE / cells
    targets = np.column_stack([np.tile(centres, cells), np.repeat(centres[::-1], cells)])
    run = {"krigekit": prepare_krigekit, "PyKrige": prepare_pykrige}[peer](samples, targets, **settings)
    start = time.perf_counter()
    answer = run()
    print("\n" + json.dumps({"seconds": time.perf_counter() - start, "megabytes": peak_megabytes()}))
    np.concatenate([np.asarray(part).ravel() for part in answer]).tofile(folder / "answer.bin")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], json.loads(sys.argv[3]))
