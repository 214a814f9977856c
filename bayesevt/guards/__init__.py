"""Guards that know nothing of names: a fit's priors against its data, and its record against itself."""
