"""Libraries that are slow to import, and so are loaded only when a table or a map needs them."""

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["pd", "pyproj", "shapely"]


class _LazyModule:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        found = getattr(importlib.import_module(self._name), attribute)
        setattr(self, attribute, found)  # so that the next use costs nothing
        return found


if TYPE_CHECKING:
    import pandas as pd
    import pyproj
    import shapely
else:
    pd, pyproj, shapely = map(_LazyModule, ("pandas", "pyproj", "shapely"))
