"""Private: statistics only. Arrays in, decisions and intervals out; no I/O and no wording."""
