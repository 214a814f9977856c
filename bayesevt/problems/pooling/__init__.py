"""What a pooled model adds: its sites, their places, and the effects that they share."""
