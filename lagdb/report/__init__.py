"""The HTML report, and the views for a warehouse."""
