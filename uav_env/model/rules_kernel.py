"""`Rules` on their way into a kernel. Numba takes an array faster than a tuple."""

from numba.np.unsafe.ndarray import to_fixed_tuple

from uav_env.base.arrays import Array
from uav_env.base.compiling import inlined
from uav_env.model.rules import Rules

N_RULES = len(Rules._fields)


@inlined
def rules_in(numbers: Array) -> Rules:
    return Rules(*to_fixed_tuple(numbers, N_RULES))  # type: ignore[call-arg]
