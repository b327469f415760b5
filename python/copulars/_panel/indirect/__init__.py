"""Indirect inference: the t or asymmetric t copula whose simulated ranks look like the data's."""
