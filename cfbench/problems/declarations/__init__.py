"""What a problem is, and which problems a solver or a bound takes."""
