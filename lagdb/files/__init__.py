"""Spreadsheets in and out: CSV, TSV and XLSX."""
