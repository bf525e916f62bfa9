"""Tables, from text or from a workbook: which cells are the numbers, and what they are of."""
