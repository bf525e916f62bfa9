"""What an answer must keep to, one constraint to a file. `catalogue.py` lists them."""
