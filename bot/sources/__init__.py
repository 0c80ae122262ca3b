"""One reverse search over several engines, and automatic credit."""
