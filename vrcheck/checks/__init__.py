"""Private: the public checks. Each only says which claims to judge, on which subjects."""
