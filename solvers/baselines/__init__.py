"""The simple rules that papers compare with."""
