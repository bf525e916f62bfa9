"""Numerical methods that several solvers share. The certificate uses none of them."""
