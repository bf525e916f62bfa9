"""The discrete parts of an answer, which are its links and its pilots."""
