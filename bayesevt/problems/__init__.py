"""A model bound to a record. `Problem` holds the parts, and each other file is one of them."""
