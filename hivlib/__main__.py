"""`python -m hivlib` is the same as the `hivlib` command."""

from hivlib.cli import main

__all__: list[str] = []

if __name__ == "__main__":
    raise SystemExit(main())
