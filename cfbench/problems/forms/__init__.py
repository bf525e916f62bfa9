"""The arrays in which solvers and the certificate see an SINR, and the work on them."""
