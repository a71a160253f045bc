"""From a CSV file, workbook or DataFrame to a grid of text, and from a cell to a number."""
