"""Spreadsheets in and out.

`kinds` has all that is special to each kind of file. The rest serves every kind, and imports point one way:
importing, exporting -> kinds -> storing -> records -> headings -> formats -> values.
"""
