"""How a test was run: each scheme checks, records and simulates its own kind of test."""
