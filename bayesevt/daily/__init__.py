"""Risk from day to day."""
