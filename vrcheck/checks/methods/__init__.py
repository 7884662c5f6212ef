"""Checks of one variance-reduction method, from the pieces that a user builds it of."""
