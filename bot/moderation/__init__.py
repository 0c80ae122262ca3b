"""Auto-scan: the queue, the rules, cases, and what moderators decide."""
