"""Cells, and what each one means: a number, a date or a duration."""
