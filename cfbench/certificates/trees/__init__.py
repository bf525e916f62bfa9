"""Bound a problem whose links or pilots are to be decided, by a tree or by listing."""
