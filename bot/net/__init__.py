"""The one HTTP session: its retry policy, each service's limits, and bounded downloads."""
