"""`python -m dsched_jax.run` is `dsched run`."""

from dsched_jax.cli import main

if __name__ == "__main__":
    main("run")
