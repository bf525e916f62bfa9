"""What every layer needs: validation, limits, errors, the registry and the form of the SINR."""
