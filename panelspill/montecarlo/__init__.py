"""Monte Carlo experiments, and the suite that validates the estimators."""
