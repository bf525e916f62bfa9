"""From a command's sources and options to its problems."""
