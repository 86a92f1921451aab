"""From a file, a stream or a DataFrame to a grid of cells."""
