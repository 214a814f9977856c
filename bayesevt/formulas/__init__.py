"""Formulas: the check of their syntax, and their design matrices."""
