"""Private: one claim to a file. Runs and evidence in, findings and causes out."""
