"""The PyMC model of a problem, and the bounds that keep the data inside its support."""
