"""One public model a file, with the `Form` that says what its parameters mean."""
