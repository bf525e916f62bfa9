"""From a constructor's keywords to a problem's settings."""
