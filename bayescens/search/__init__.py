"""Finding a maximum, and the ends of a profile, of any model's likelihood or posterior."""
