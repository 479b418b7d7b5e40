"""From a sheet to its table: the row of headings, the field in each column, and the rows of data."""
