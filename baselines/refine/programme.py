"""A nonlinear programme that is written with `Symbols`, and solved by IPOPT."""

from typing import Any, NamedTuple

import casadi
import numpy as np

from baselines.refine.symbols import Symbols
from uav_env.base.arrays import Array

IPOPT_OPTIONS = {
    "print_level": 0,
    "sb": "yes",  # no banner
    "constr_viol_tol": 1e-6,
    # By default IPOPT may stray 10,000 times as far outside the limits, and it seldom comes back.
    "theta_max_fact": 1.0,
    # The programme is well scaled already.
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "min_refinement_steps": 0,
    # Pivots that are put off can fill the factors, and an iteration then takes seconds.
    "mumps_pivtol": 1e-10,
    "mumps_pivtolmax": 1e-6,
    "option_file_name": "",  # or a file ipopt.opt in the working folder would change the plan
}
INTERRUPTED = "NonIpopt_Exception_Thrown"


class Precision(NamedTuple):
    """IPOPT's options of these names."""

    max_iter: int
    tol: float
    mu_init: float


QUICK = Precision(max_iter=30, tol=1e-2, mu_init=3e-3)
ROUGH = Precision(max_iter=80, tol=1e-3, mu_init=1e-2)
FINE = Precision(max_iter=120, tol=1e-6, mu_init=1e-3)


class Programme:
    """It collects unknowns and constraints, each of which should be of about size 1."""

    def __init__(self) -> None:
        self._unknowns: list[Symbols] = []
        self._excesses: list[tuple[Symbols, bool]] = []

    def unknowns(self, start: Array) -> Symbols:
        """New unknowns, with the shape and the first values of `start`."""
        self._unknowns.append(Symbols(casadi.SX.sym("x", np.size(start)), start, self))
        return self._unknowns[-1]

    def standing_for(self, meaning: Symbols) -> Symbols:
        """New unknowns, which start at the values of `meaning`."""
        return self.unknowns(meaning.start)

    def require(self, excess: Symbols | Array, is_equality: bool = False) -> None:
        """Add the constraints `excess <= 0`. Any that hang on no unknown are left out."""
        if isinstance(excess, Symbols) and excess.start.size:
            self._excesses.append((excess, is_equality))

    def named(self, sums: Symbols, unit: float) -> Symbols:
        """Unknowns that equal some long sums. A function of those keeps the Hessian sparse."""
        names = self.unknowns(sums.start / unit)
        self.require(names - sums / unit, is_equality=True)
        return names * unit

    def minimise(self, cost: Symbols, precision: Precision, wanted: list[Symbols]) -> list[Array]:
        """The values of `wanted` at IPOPT's last point, which need not be feasible."""
        unknowns = casadi.vertcat(*(each.expressions for each in self._unknowns))
        start = np.concatenate([each.start.ravel() for each in self._unknowns])
        excesses = casadi.vertcat(*(each.expressions for each, _ in self._excesses))
        lowest = np.concatenate(
            [np.full(each.start.size, 0.0 if equal else -np.inf) for each, equal in self._excesses]
        )
        rows = np.flatnonzero(casadi.which_depends(excesses, unknowns, 1, True))
        problem = {"x": unknowns, "f": cost.expressions, "g": excesses[rows.tolist()]}
        options: dict[str, Any] = {
            "ipopt": IPOPT_OPTIONS | precision._asdict(),
            "print_time": False,
            "show_eval_warnings": False,
            "detect_simple_bounds": True,
            "calc_lam_p": False,
            "no_nlp_grad": True,
        }
        solver = casadi.nlpsol("refiner", "ipopt", problem, options)
        found = solver(x0=start, lbg=lowest[rows], ubg=0)["x"]
        if solver.stats()["return_status"] == INTERRUPTED:  # CasADi swallows Ctrl-C
            raise KeyboardInterrupt
        read = casadi.Function("read", [unknowns], [each.expressions for each in wanted])
        values = read.call([found])
        return [np.reshape(x.full(), each.shape) for x, each in zip(values, wanted, strict=True)]
