"""Count each check's wrong verdicts, on runs whose law is known.

``families`` has the laws, ``trials`` puts the truth on an edge of a check's regions, ``cells``
lists what is tried, and ``harness`` tests each count against the stated rate.
"""
