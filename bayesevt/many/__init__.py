"""One fit for each cell of a grid or station of a network."""
