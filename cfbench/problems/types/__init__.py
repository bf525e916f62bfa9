"""What each type of problem declares to the floors above. `catalogue.py` lists the types."""
