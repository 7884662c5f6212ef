"""Private: why a claim failed: experiments, and the causes that they support."""
