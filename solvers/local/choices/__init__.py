"""The search of a built-in objective where links or pilots are part of the answer."""
