"""The solvers of objectives that add up a utility of each SINR."""
