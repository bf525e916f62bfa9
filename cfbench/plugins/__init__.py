"""From the name of a solver or a scenario to its call."""
