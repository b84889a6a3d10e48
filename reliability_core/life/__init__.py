"""Life distributions: Weibull fits, their bounds, and repair times."""
