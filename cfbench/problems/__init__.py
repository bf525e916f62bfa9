"""The types of problem, with their constraints and decisions, and what they declare."""
