"""Seeded problems over every check, and a record of what vrcheck says of each."""
