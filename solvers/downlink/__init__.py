"""The solvers of the downlink, with local and with optimal precoding."""
