"""The chance of a record under a model: of maxima, of exceedances, and of sites that flood together."""
