"""Whether a fit deserves trust: convergence, predictive checks, comparison and sensitivity."""
