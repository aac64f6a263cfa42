"""The Processing algorithms: one module each, in a package for each toolbox group."""

from __future__ import annotations

import importlib
import pkgutil
from typing import Any


def all_algorithms() -> list[Any]:
    """A new instance of every algorithm."""
    from .shared.run.algorithm import Algorithm

    algorithms = []
    for module in pkgutil.walk_packages(__path__, f"{__name__}."):
        if not module.name.startswith(f"{__name__}.shared"):
            for member in vars(importlib.import_module(module.name)).values():
                if isinstance(member, type) and issubclass(member, Algorithm) and member.__module__ == module.name:
                    algorithms.append(member())
    return algorithms
