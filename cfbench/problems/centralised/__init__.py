"""The downlink with centralised MMSE precoding: one power for each user."""
