"""Checking the pictures of an upload: blocklists, the classifier and bursts."""
