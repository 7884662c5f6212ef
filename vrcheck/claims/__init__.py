"""Private: one claim to a file, with its regions, its score and its words, but no causes."""
