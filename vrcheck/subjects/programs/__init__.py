"""Programs in any language: running one, and reading what it prints."""
