"""Private: the search of the parameters for a point at which a check fails."""
