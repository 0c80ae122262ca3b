"""What follows from a case: removals, timeouts, its card and the word to its author."""
