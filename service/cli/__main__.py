"""Runs `doa` as `python -m service.cli`, which is how the supervisor starts its parts."""

from service.cli import main

if __name__ == "__main__":
    main()
