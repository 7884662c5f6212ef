"""Regression tests with no known answer: recording runs, and comparing new ones with them."""
