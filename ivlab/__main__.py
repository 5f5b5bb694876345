"""Run the command line as ``python -m ivlab``."""

from ivlab.cli.main import main

if __name__ == "__main__":
    main()
