"""The options that all commands share: their one declaration, and the values that users give."""
