"""Two models and their dependence. These files have the jobs of their namesakes for one variable."""
