"""Snapshots: the runs that stand in for a known answer, and the file that holds them."""
