"""Records: the data of an analysis, checked once and never changed."""
