"""Reading and writing users' files. Nothing here unpickles or runs what a file holds."""
