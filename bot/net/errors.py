"""How a service or a download can fail."""

from bot.errors import PurrviewError
from bot.wording import duration


class ServiceError(PurrviewError):
    """A service gave no usable answer. `rest` is how many seconds it should now be left alone."""

    def __init__(self, message: str, *, rest: float = 0) -> None:
        super().__init__(message)
        self.rest = rest


class Unavailable(ServiceError):
    """It is down, or answers nonsense."""


class RateLimited(ServiceError):
    def __init__(self, service: str, seconds: float) -> None:
        super().__init__(f"The bot has reached {service}'s rate limit. Try again in {duration(seconds)}.", rest=seconds)


class OutOfQuota(ServiceError):
    def __init__(self, service: str) -> None:
        super().__init__(f"{service} has used up its quota for now. Try again in a few hours.", rest=3600)


class BadKey(ServiceError):
    def __init__(self, service: str, setting: str) -> None:
        super().__init__(f"{service} refused the bot's key. The bot's host should check {setting}.", rest=3600)


class Refused(ServiceError):
    """It works, but not for this request."""


class DownloadError(PurrviewError):
    """A file could not be fetched."""


class TooManyBytes(DownloadError):
    def __init__(self, limit: int) -> None:
        super().__init__(f"That file is over the size limit of {limit / 2**20:g} MiB ({limit:,} bytes).")


class Gone(DownloadError):
    def __init__(self) -> None:
        super().__init__("That file is no longer there.")


class NotPublic(DownloadError):
    def __init__(self) -> None:
        super().__init__("Only public http and https addresses can be fetched.")


class UntrustedCertificate(DownloadError):
    def __init__(self, host: str, error: BaseException) -> None:
        why = getattr(error, "verify_message", None) or "it could not be verified"
        super().__init__(
            f"The certificate of {host} is not trusted ({why.rstrip('.')}). If other sites fail too, "
            "the bot's host should check its clock and its CA certificates, or set SSL_CERT_FILE."
        )
