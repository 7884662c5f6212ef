"""Private: what every layer needs: errors, argument checks, types, JSON and safe writing."""
