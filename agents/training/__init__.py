"""Training runs. `run.py` has the way in, and importing this folder loads no torch."""
