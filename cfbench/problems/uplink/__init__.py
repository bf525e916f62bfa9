"""The uplink: one power and one cluster for each user."""
