"""Excess-of-loss reinsurance: layers, their prices, credibility and reserves."""
