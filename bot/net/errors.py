"""How a service or a download can fail. Any of these can end a scan, so each sentence has a code to be stored by."""

from bot.errors import PurrviewError
from bot.i18n import Duration
from bot.i18n.codes import Coded

_RATE_LIMITED = Coded("service.rate_limited", "The bot has reached {service}'s rate limit. Try again in {duration}.")
_OUT_OF_QUOTA = Coded("service.out_of_quota", "{service} has used up its quota for now. Try again in a few hours.")
_BAD_KEY = Coded("service.bad_key", "{service} refused the bot's key. The bot's host should check {setting}.")
_NOT_DOWNLOADED = Coded("download.failed", "That file could not be downloaded ({cause}).")
_TOO_MANY_BYTES = Coded("download.too_large", "That file is over the size limit of {limit} MiB ({size} bytes).")
_TOO_MANY_REDIRECTS = Coded("download.redirects", "That link redirects too many times.")
_GONE = Coded("download.gone", "That file is no longer there.")
_NOT_PUBLIC = Coded("download.not_public", "Only public http and https addresses can be fetched.")
_UNTRUSTED_CERTIFICATE = Coded(
    "download.certificate",
    "The certificate of {host} is not trusted ({cause}). If other sites fail too, "
    "the bot's host should check its clock and its CA certificates, or set SSL_CERT_FILE.",
)
_NOT_VERIFIED = Coded("download.not_verified", "it could not be verified")
TIMED_OUT = Coded("download.timed_out", "timed out")

_LONG_REST_SECONDS = 3600


class ServiceError(PurrviewError):
    """A service gave no usable answer. `rest` is how many seconds it should now be left alone."""

    def __init__(self, message: str, *, rest: float = 0) -> None:
        super().__init__(message)
        self.rest = rest


class Unavailable(ServiceError):
    """The service is down, or answers nonsense."""


class RateLimited(ServiceError):
    """The service has asked for a pause."""

    def __init__(self, service: str, seconds: float) -> None:
        super().__init__(_RATE_LIMITED(service=service, duration=Duration(seconds)), rest=seconds)


class OutOfQuota(ServiceError):
    """The service's allowance for the day or the month is spent."""

    def __init__(self, service: str) -> None:
        super().__init__(_OUT_OF_QUOTA(service=service), rest=_LONG_REST_SECONDS)


class BadKey(ServiceError):
    """The service does not accept the key in `setting`."""

    def __init__(self, service: str, setting: str) -> None:
        super().__init__(_BAD_KEY(service=service, setting=setting), rest=_LONG_REST_SECONDS)


class Refused(ServiceError):
    """The service works, but not for this request."""


class DownloadError(PurrviewError):
    """A file could not be fetched. Trying again will not help, unless this is a `DownloadUnavailable`."""


class DownloadUnavailable(DownloadError):
    """A failure that may pass: a timeout, a lost connection, a rate limit or a server error."""

    def __init__(self, cause: str) -> None:
        super().__init__(_NOT_DOWNLOADED(cause=cause))


class DownloadRefused(DownloadError):
    """The site answered, but would not hand over the file."""

    def __init__(self, status: int) -> None:
        super().__init__(_NOT_DOWNLOADED(cause=f"HTTP {status}"))
        self.status = status


class TooManyBytes(DownloadError):
    """The file is larger than the caller allowed."""

    def __init__(self, limit: int) -> None:
        super().__init__(_TOO_MANY_BYTES(limit=f"{limit / 2**20:g}", size=limit))


class TooManyRedirects(DownloadError):
    """The link leads in a circle, or very far."""

    def __init__(self) -> None:
        super().__init__(_TOO_MANY_REDIRECTS())


class Gone(DownloadError):
    """The file was deleted, or never existed."""

    def __init__(self) -> None:
        super().__init__(_GONE())


class NotPublic(DownloadError):
    """The address is not on the public web."""

    def __init__(self) -> None:
        super().__init__(_NOT_PUBLIC())


class UntrustedCertificate(DownloadError):
    """The site's certificate is not one that this host trusts."""

    def __init__(self, host: str, error: BaseException) -> None:
        verify_message = getattr(error, "verify_message", None)
        cause = verify_message.rstrip(".") if verify_message else _NOT_VERIFIED()
        super().__init__(_UNTRUSTED_CERTIFICATE(host=host, cause=cause))
