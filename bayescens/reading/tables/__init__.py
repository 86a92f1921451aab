"""From a grid to columns that have roles, and to rows."""
