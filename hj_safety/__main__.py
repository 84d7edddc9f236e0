"""`python -m hj_safety` is the `hj-safety` command."""

from hj_safety.cli import main

if __name__ == "__main__":
    main()
