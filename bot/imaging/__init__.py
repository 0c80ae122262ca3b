"""From bytes to small frames, and from frames to uploads, fingerprints and previews."""
