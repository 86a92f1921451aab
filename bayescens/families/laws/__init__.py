"""The built-in laws, one to a file."""
