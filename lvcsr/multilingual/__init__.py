"""Any language that the decoder knows: finding which is spoken, and writing it without n-grams."""
