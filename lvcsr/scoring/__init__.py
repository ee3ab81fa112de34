"""Word error reports."""
