"""From the name of a solver to its call."""
