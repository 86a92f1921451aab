"""Running again, under a fitted law, the test that gave some data."""
