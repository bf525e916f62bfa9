"""What every layer needs: checks on numbers, limits, errors and the registry."""
