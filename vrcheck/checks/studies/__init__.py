"""Checks of a simulation study: its intervals, and its table of results by group."""
