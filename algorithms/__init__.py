"""The Processing algorithms: one module each, in a package for each toolbox group."""

from __future__ import annotations

import pkgutil
from typing import Any


def all_algorithms() -> list[Any]:
    """A new instance of every algorithm."""
    from .shared.algorithm import Algorithm

    algorithms = []
    for module in pkgutil.walk_packages(__path__, f"{__name__}."):
        if not module.name.startswith(f"{__name__}.shared"):
            # QGIS hooks `__import__` to learn which modules to drop when the plugin is unloaded.
            for member in vars(__import__(module.name, fromlist=["*"])).values():
                if isinstance(member, type) and issubclass(member, Algorithm) and member.__module__ == module.name:
                    algorithms.append(member())
    return algorithms
