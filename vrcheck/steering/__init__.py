"""Private: choosing the draws of the code under test, to reach the scores that no run meets."""
