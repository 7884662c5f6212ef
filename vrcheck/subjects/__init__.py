"""Private: what is under test (a callable, a program, a file), turned into runs."""
