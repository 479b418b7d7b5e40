"""One import: choosing the sheet and its kind, storing it in one transaction, and asking what is unclear."""
