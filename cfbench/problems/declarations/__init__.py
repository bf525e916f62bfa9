"""What sets problems apart, and which of them a solver or a bound takes."""
