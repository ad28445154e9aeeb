"""Semi-smooth Newton for binomial, Poisson and Cox models."""
