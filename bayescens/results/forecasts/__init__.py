"""How many units will fail."""
