"""Checks and scores of one fit."""
