"""Import `sweeps_on_demand` into a test module to keep the bot's periodic sweep from coming due by itself."""

import pytest

from cogs import uploads

SWEEP_EVERY = 300


@pytest.fixture(autouse=True)
def sweeps_on_demand(monkeypatch):
    """simcord waits, in real time, for any timer that is due within its settle timeout. Use `advance_time` instead."""
    monkeypatch.setattr(uploads, "SWEEP_EVERY", SWEEP_EVERY)
