"""Which uploads get scanned, and when: the queue, catching up, and `/scan history`."""
