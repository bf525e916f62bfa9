"""The one set of moves for the pilots."""
