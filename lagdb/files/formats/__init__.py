"""Text files and workbooks: from bytes to sheets of cells, and from rows to a file."""
