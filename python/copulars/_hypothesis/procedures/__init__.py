"""Every test described as data, for the functions that run a test many times."""

from copulars._hypothesis.procedures.catalogue import TESTS, read_procedure
from copulars._hypothesis.procedures.procedure import Procedure, Recipe

__all__ = ["TESTS", "Procedure", "Recipe", "read_procedure"]
