"""From a file's bytes to small frames, and from frames to what a classifier or a person is shown."""
