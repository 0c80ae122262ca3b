"""Discord's rate limits for each channel. They are not documented: these are the figures that its users report."""

import re
import time

# By route: so many requests in so many seconds.
LIMITS = {
    r"DELETE channels/(\d+)/messages/\d+": ("delete", 5, 1),
    r"POST channels/(\d+)/messages/bulk-delete": ("bulk-delete", 1, 1),
    r"POST channels/(\d+)/messages": ("post", 5, 5),
}


class RateLimits:
    def __init__(self, clock=time.monotonic):
        self.refused = 0
        self._clock, self._windows = clock, {}

    def spend(self, route):
        """Whether the request may go ahead, and the headers that tell where its limit stands."""
        for pattern, (bucket, most, seconds) in LIMITS.items():
            if channel := re.fullmatch(pattern, route):
                return self._spend(bucket, channel[1], most, seconds)
        return True, {}

    def _spend(self, bucket, channel, most, seconds):
        now = self._clock()
        ends, used = self._windows.get((bucket, channel), (now, 0))
        if ends <= now:
            ends, used = now + seconds, 0
        self._windows[bucket, channel] = ends, used + 1
        self.refused += used >= most
        state = {"Bucket": bucket, "Limit": most, "Remaining": max(0, most - used - 1), "Scope": "user"}
        state |= {"Reset-After": f"{ends - now + 0.0005:.3f}", "Reset": f"{time.time() + ends - now:.3f}"}
        # Without Via, discord.py takes a 429 for a ban by Cloudflare.
        return used < most, {"Via": "1.1 stage"} | {f"X-RateLimit-{name}": str(value) for name, value in state.items()}
