"""Results as data, and the files and formats that they are written to."""
