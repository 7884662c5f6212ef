"""Rerun a published table, and judge each of its cells."""

from vrcheck.papers._reproduce import Reproduction, reproduce

__all__ = ["Reproduction", "reproduce"]
