"""Word lattices, and the word graphs made from them."""
