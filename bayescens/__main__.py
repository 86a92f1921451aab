"""``python -m bayescens``."""

from bayescens.cli import main

if __name__ == "__main__":
    main()
