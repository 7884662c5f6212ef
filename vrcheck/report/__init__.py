"""Private: reports and findings, and their terminal, JSON and HTML views."""
