"""Planning with a policy: its flights are simulated before one is flown."""
