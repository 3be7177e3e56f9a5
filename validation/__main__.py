"""`python -m validation` is `ccsval`."""

from validation._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
