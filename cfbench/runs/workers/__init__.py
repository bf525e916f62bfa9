"""Where solvers run: processes, their supervision, and what they are sent."""
