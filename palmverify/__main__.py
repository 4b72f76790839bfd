"""`python -m palmverify`."""

from palmverify.cli import main

if __name__ == "__main__":
    main()
