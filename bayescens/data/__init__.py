"""Life data as validated rows, and the package's errors."""
