"""What a record of claims adds: limits, money of different years, and development."""
