"""Every guess from a name or a pattern, with its lists of names and its thresholds. These functions keep no state."""
