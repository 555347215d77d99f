"""What the Gymnasium, vector, SB3 and PettingZoo envs share, and each UAV's own view."""
