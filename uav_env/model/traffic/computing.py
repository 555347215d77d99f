"""Edge computing: a bit is done once a user or a UAV has computed it."""

from uav_env.base.errors import InputError
from uav_env.model.keys import key
from uav_env.model.part import Part

JOULES_PER_CYCLE_HZ2 = 1e-28  # the effective switched capacitance of a UAV's processor


class Computing(Part):
    """Users and UAVs compute at a fixed speed whenever they hold bits. Stations take no time."""

    user_cpu_hz: float | None = key(
        None,
        "The speed of each user's processor, in cycles per second. A user computes its own bits "
        "first, and offloads the rest. It needs uav_cpu_hz.",
        ge=0,
        le=1e15,
    )
    uav_cpu_hz: float | None = key(
        None,
        "The speed of each UAV's processor, in cycles per second. If it is set, a bit is delivered "
        "once it has been computed. It needs an uplink.",
        gt=0,
        le=1e15,
    )
    cycles_per_bit: float = key(
        1000.0, "The processor cycles that one bit needs.", ge=1e-3, le=1e12
    )

    @property
    def is_used(self) -> bool:
        return self.user_cpu_hz is not None or self.uav_cpu_hz is not None

    @property
    def user_rate(self) -> float:
        """How fast a user computes, as a link rate in bit/s/Hz."""
        return (self.user_cpu_hz or 0.0) / self.cycles_per_bit / self.scenario.bandwidth_hz

    @property
    def uav_rate(self) -> float:
        """How fast a UAV computes, as a link rate in bit/s/Hz."""
        return (self.uav_cpu_hz or 0.0) / self.cycles_per_bit / self.scenario.bandwidth_hz

    @property
    def joules_per_bit(self) -> float:
        """What a UAV spends on computing."""
        return JOULES_PER_CYCLE_HZ2 * (self.uav_cpu_hz or 0.0) ** 2 * self.cycles_per_bit

    @property
    def busy_w(self) -> float:
        """The power of a UAV's processor while it works."""
        return JOULES_PER_CYCLE_HZ2 * (self.uav_cpu_hz or 0.0) ** 3

    @property
    def draws_on_battery(self) -> bool:
        return self.is_used and self.scenario.model.constraints.battery.is_used

    def check(self) -> None:
        model = self.scenario.model
        if self.uav_cpu_hz is None:
            raise InputError("user_cpu_hz needs uav_cpu_hz, the speed of the UAVs' processors")
        if model.network.uavs_transmit:
            raise InputError("uav_cpu_hz needs link='uplink': the users send their tasks up")
        if model.ground.backhaul.backhaul == "direct":
            raise InputError(
                "uav_cpu_hz cannot be combined with a direct backhaul, as a UAV must store the "
                "bits that it computes: use backhaul='buffered'"
            )

    def idle_keys(self) -> dict[str, str]:
        return {} if self.is_used else {"cycles_per_bit": "uav_cpu_hz"}
