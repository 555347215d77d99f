"""What compares. `compare` starts a run, and the folders here follow its path.

`cases/` and `suites/` say where agents fly, and `competitors/` who flies. `runner/` flies and
stores each episode, `ranking/` ranks them, and `report/` draws the result.
"""

from typing import TYPE_CHECKING, Any

from uav_bench.compare import compare

if TYPE_CHECKING:
    from uav_bench.report.comparison import Comparison

__all__ = ["Comparison", "compare"]


def __getattr__(name: str) -> Any:
    """Late, so that `uav-bench --help` loads no NumPy."""
    if name != "Comparison":
        raise AttributeError(f"module 'uav_bench' has no attribute {name!r}")
    from uav_bench.report.comparison import Comparison

    return Comparison
