"""Compiling, NUTS and convergence. Only the modules that compile or sample import PyMC, and only when called."""
