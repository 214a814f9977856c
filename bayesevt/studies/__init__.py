"""A study as a value and as a file, and running one: from files to a record, a fit and its answers."""
