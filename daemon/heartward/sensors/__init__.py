"""Wire formats, and the links that carry them."""
