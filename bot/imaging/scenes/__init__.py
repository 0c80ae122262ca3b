"""Choosing the frames to look at, for animations and videos alike."""
