"""Many drops at once, with an SINR that gradients flow through."""
