"""Private: from a finished verdict to sentences. Nothing here can change a verdict."""
