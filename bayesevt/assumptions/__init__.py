"""What an answer rests on: the rows, the periods, the priors, and the choice of family."""
