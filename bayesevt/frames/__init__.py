"""Plain tables and their columns: conversions and checks that guess nothing."""
