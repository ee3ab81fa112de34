"""`lvcsr revise`: carrying corrected text into a run folder."""
