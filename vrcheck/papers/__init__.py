"""Rerun a published table, and judge each of its cells."""

from vrcheck.papers._reproduce import reproduce
from vrcheck.papers._reproduction import Reproduction

__all__ = ["Reproduction", "reproduce"]
