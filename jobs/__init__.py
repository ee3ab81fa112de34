"""The command line, corpus readers, dask runs and result writers."""
