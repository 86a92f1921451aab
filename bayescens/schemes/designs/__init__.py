"""The built-in ways to run a test."""
