"""When to replace, how long to burn in, and whether a requirement is met."""
