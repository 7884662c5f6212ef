"""Rules of thumb for the scores or weights of one run."""
