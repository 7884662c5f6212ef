"""Private: the check of a randomised point set."""
