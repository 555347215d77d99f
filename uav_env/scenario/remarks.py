"""What is worth a note in a valid scenario: keys that do nothing, and a map that seems amiss."""

import numpy as np

from uav_env.scenario import Scenario, misplaced


def remarks_on(scenario: Scenario) -> list[str]:
    """A note on each key that is set, but needs another to matter, and on a map that is amiss."""
    model = scenario.model
    notes = [
        f"{key} does not change the score without {need}"
        for key, need in model.idle_keys().items()
        if key in model.mission_keys
    ]
    # Only a stored file, or a made-up map, gets this far with such places.
    notes += misplaced.causes(scenario)
    if scenario.model.channel.shadows.buildings is not None:
        from uav_env.city.sight import indoors

        if count := indoors(
            scenario.model.channel.shadows.buildings, np.array(scenario.users_m)
        ).sum():
            notes.append(
                f"{count} of {scenario.n_users} users {'is' if count == 1 else 'are'} inside "
                "a building, where every link is blocked"
            )
    return notes
