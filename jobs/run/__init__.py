"""A run's settings, folder, journal and units of work."""
