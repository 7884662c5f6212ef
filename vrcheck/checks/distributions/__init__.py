"""Checks of whole distributions: two samplers, and a posterior."""
