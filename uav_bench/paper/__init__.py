"""The paper's figures and claims, recomputed: what `uav-bench reproduce` does."""
