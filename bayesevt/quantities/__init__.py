"""Quantities of a fit, written once on each model's yearly intensity. They need no PyMC."""
