"""The ways to bound an optimum, one to a file. `catalogue.py` lists them."""
