"""`python -m dsched_jax` is `dsched`."""

from dsched_jax.cli import main

if __name__ == "__main__":
    main()
