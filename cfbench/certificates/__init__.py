"""The judge of an answer: what it achieves, and how far that can be from the optimum."""
