"""A network with its fading, pilots and candidates, and the SINR models that fill the terms."""
