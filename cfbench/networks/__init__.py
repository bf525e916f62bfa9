"""One drop of a network, before it is posed as a problem."""
