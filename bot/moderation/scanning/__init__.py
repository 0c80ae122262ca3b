"""Looking at a message's pictures: blocklists, the classifier and bursts."""
