"""Time a Python peer on one workload. Arguments: the scratch folder, the peer, and its settings as JSON."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any, Callable

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from harness import SIDE, clocked, field_scores, prediction_scores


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


def prepare_gpboost(samples: np.ndarray, targets: np.ndarray, neighbours: int) -> Callable[[], Any]:
    import gpboost

    xy, values = samples[:, :2].copy(), samples[:, 2].copy()  # it misreads a strided array

    def run() -> Any:
        model = gpboost.GPModel(gp_coords=xy, cov_function="exponential", gp_approx="vecchia", num_neighbors=neighbours)
        model.fit(y=values, X=np.ones((len(samples), 1)))
        found = model.predict(gp_coords_pred=targets, X_pred=np.ones((len(targets), 1)), predict_var=True)
        return [prediction_scores(targets, found["mu"], found["var"])]

    return run


def prepare_gaussianfft(samples: np.ndarray, targets: np.ndarray, fields: int) -> Callable[[], Any]:
    import gaussianfft

    cells = round(len(targets) ** 0.5)

    def run() -> Any:
        gaussianfft.seed(1)
        model = gaussianfft.variogram("spherical", 1500.0)
        drawn = (gaussianfft.simulate(model, cells, SIDE / cells, cells, SIDE / cells) for _ in range(fields))
        return [np.mean([field_scores(field.reshape(cells, cells)) for field in drawn], axis=0)]

    return run


PEERS = {
    "krigekit": prepare_krigekit,
    "PyKrige": prepare_pykrige,
    "GPBoost": prepare_gpboost,
    "gaussianfft": prepare_gaussianfft,
}


def main(folder: Path, peer: str, settings: dict[str, Any]) -> None:
    samples = np.fromfile(folder / "samples.bin").reshape(-1, 3)
    cells = settings.pop("cells")
    centres = (np.arange(cells) + 0.5) * SIDE / cells
    targets = np.column_stack([np.tile(centres, cells), np.repeat(centres[::-1], cells)])
    run = PEERS[peer](samples, targets, **settings)
    answer, figures = clocked(run)
    print("\n" + json.dumps(figures))
    np.concatenate([np.asarray(part).ravel() for part in answer]).tofile(folder / "answer.bin")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], json.loads(sys.argv[3]))
