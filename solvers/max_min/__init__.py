"""The solvers of the uplink that follow from T(p): the lowest SINR, and the least power."""
