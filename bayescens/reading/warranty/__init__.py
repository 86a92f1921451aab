"""What the labels, the headers and the blanks of a warranty table say of its ages."""
