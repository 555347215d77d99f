"""The users' data: what they need, what arrives, and who computes it. `flow` follows it."""

import numpy as np

from uav_env.base.arrays import Array
from uav_env.model.keys import PaperKeys
from uav_env.model.traffic.arrivals import Arrivals
from uav_env.model.traffic.computing import Computing
from uav_env.model.traffic.needs import Needs


class Traffic:
    """The needs, the arrivals and the computing of one scenario."""

    def __init__(self, scenario: PaperKeys) -> None:
        self._scenario = scenario
        self.needs, self.arrivals = Needs(scenario), Arrivals(scenario)
        self.computing = Computing(scenario)

    @property
    def needed_bits(self) -> Array:
        """Each user's `data_bits`, (users,); 0 without them."""
        return np.full(self._scenario.n_users, self.needs.data_bits or 0.0)

    @property
    def needed_rates(self) -> Array:
        """The mean rates that bring them."""
        return self.needs.needed_rates

    @property
    def expected_bits(self) -> Array:
        """All that each user has to transfer in the period, on average: (users,)."""
        return np.asarray(self.needed_bits + self.arrivals.mean_bits * self._scenario.n_slots)
