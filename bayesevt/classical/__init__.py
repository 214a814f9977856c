"""Estimators that need no prior."""
