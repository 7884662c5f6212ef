"""Private: why a claim failed: probes, and the causes that they support."""
