"""The downlink with local precoding: one power for each candidate link."""
