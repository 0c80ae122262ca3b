"""What `/metrics` reports."""

from prometheus_client import Counter, Gauge, Histogram

REQUESTS = Counter("purrview_requests", "HTTP requests sent, by outcome.", ["service", "status"])
RETRIES = Counter("purrview_retries", "HTTP requests that were sent again.", ["service"])
LATENCY = Histogram("purrview_request_seconds", "Time for one HTTP request, body included.", ["service"])
BACKLOG = Gauge("purrview_backlog", "Uploads in this process's servers that wait to be scanned.")
VERDICTS = Counter("purrview_verdicts", "Pictures that auto-scan finished with.", ["verdict"])
UNREADABLE_EVENTS = Counter("purrview_unreadable_events", "Payloads that discord.py could not parse.", ["event"])
CACHE = Counter("purrview_cache_lookups", "Cache look-ups.", ["cache", "result"])
LOOP_LAG = Histogram(
    "purrview_event_loop_lag_seconds",
    "How late the event loop woke a sleeping task.",
    buckets=(0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.25, 1, 5),
)
