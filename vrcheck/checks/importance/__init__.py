"""Checks of importance sampling that examine the functions themselves, and not only draws."""
