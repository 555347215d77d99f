"""The system model, in parts. `Scenario.model` builds a `Model` of them, which all else asks.

`part.py` says what a part has, and `registry.py` lists them. They live in six folders:

    vehicle/      the aircraft: speed, altitude and energy
    channel/      what multiplies a link's power gain
    network/      who sends and who listens, the SINR, how users move, and the ground network
    traffic/      the data that users need, their queues, and computing
    objectives/   what a flight is scored by
    constraints/  where a flight must end, what it must avoid, and its battery
"""
