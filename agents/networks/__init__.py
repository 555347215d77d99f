"""The networks of the policies, and the features that they read from an observation."""
