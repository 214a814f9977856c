"""Priors: as users state them, as numbers, and completed with defaults."""
