"""Who spoke: errors in time, and in words."""
