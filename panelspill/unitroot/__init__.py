"""Panel unit-root tests, a file for each."""
