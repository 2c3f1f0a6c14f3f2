"""Speed, memory and accuracy, measured outside the test suite."""
