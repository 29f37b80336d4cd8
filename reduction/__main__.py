"""`python -m reduction` is `heatrig`, for when scripts are not on the PATH."""

from reduction.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
