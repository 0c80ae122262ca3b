"""Which certificates are trusted: those that the operating system trusts, or those in SSL_CERT_FILE."""

import ssl
import sys
from pathlib import Path

import truststore


def system_certificates() -> ssl.SSLContext:
    """A new context, which checks both the certificate and the host's name."""
    paths = ssl.get_default_verify_paths()
    folder_has_certificates = paths.capath and any(Path(paths.capath).glob("*.0"))
    openssl_has_certificates = paths.cafile or folder_has_certificates
    if openssl_has_certificates and sys.platform not in ("darwin", "win32"):
        # Here truststore would read the same files again for each connection, holding the event loop for 25 ms.
        return ssl.create_default_context()
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if paths.cafile:
        context.load_verify_locations(paths.cafile)
    return context
