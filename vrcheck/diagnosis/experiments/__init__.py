"""Private: the experiments that tell causes apart. They report what they saw, and name no cause."""
