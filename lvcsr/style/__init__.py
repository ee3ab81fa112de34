"""Ways of writing the same speech, which `lvcsr learn` picks up from corrections."""
