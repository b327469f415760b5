"""From a fitted copula to positions and their returns."""
