"""What every part needs, and no statistics: errors, checks on arguments, files, progress."""
