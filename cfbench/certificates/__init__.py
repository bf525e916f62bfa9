"""What an answer achieves and a bound on the optimum, without trusting its solver."""
