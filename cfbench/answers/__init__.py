"""From what a solver returns to a certified answer: fill it in, repair it, and then certify it."""
