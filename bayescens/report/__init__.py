"""What an analysis found, as plain data and as a page to hand on."""
