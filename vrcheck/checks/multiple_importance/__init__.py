"""Private: the check of multiple importance sampling."""
