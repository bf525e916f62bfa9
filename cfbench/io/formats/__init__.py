"""The binary formats. Each lists a file's variables, and reads one only when asked."""
