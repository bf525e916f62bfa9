"""Fill in what an answer leaves out. This may call a default solver."""
