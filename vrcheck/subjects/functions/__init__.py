"""Python callables: finding one, handing it its arguments and reading what it returns."""
