"""The classes of problem, and how each is built from a constructor's keywords."""
