"""Estimates that assume no law."""
