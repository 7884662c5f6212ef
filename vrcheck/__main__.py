"""``python -m vrcheck``."""

from vrcheck.cli import main

if __name__ == "__main__":
    main()
