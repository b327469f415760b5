"""The tests of one sample, one to a file."""
