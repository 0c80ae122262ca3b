"""Classifiers, their verdicts, and the gate that results pass before they are shown."""
