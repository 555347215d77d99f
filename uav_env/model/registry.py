"""Every part of the model. To add one, write its file and give it a line here."""

import pkgutil

from uav_env.model.part import Part

# Keys, checks, steps and observation fields all come in this order. So a channel part goes after
# path loss, and a part with observation fields goes last, where it moves no other's columns.
_PARTS = (
    "objectives:Objective",
    "traffic.needs:Needs",
    "network:Network",
    "channel.path_loss:PathLoss",
    "channel.blockage:Blockage",
    "channel.fading:Fading",
    "channel.antenna:Antenna",
    "network.mobility:Mobility",
    "vehicle:Vehicle",
    "vehicle.aircraft:Aircraft",
    "constraints.ends:Ends",
    "constraints.separation:Separation",
    "constraints.battery:Battery",
    "objectives:EnergySpent",
    "vehicle.altitude:AltitudeRange",
    "channel.buildings:BuildingShadows",
    "constraints.obstacles:ObstacleAvoidance",
    "constraints.autopilot:Autopilot",
    "network.stations:Stations",
    "network.backhaul:Backhaul",
    "network.jammers:Jammers",
    "network.eavesdroppers:Eavesdroppers",
    "network.ground_loss:GroundLoss",
    "network.ground:Ground",
    "traffic.arrivals:Arrivals",
    "traffic.computing:Computing",
    "traffic.flow:Flow",
)

PARTS: tuple[type[Part], ...] = tuple(
    pkgutil.resolve_name(f"uav_env.model.{name}") for name in _PARTS
)
PART_KEYS = {name: declared for part in PARTS for name, declared in part.keys.items()}
MISSION_KEYS = tuple(name for part in PARTS if part.is_mission for name in part.keys)
PART_FIELDS = {field.name: field for part in PARTS for field in part.observation_fields}
