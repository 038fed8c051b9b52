"""TLS for the clients that are written in Python."""

import ssl
from pathlib import Path


def client_context(ca_file: Path | str | None = None, ca_text: str | None = None) -> ssl.SSLContext:
    """Return a context that trusts the given authorities, or else the system's, and verifies as librdkafka does."""
    context = ssl.create_default_context(cafile=ca_file, cadata=ca_text)
    # Python sets this flag from 3.13 on. It refuses an authority without a key usage, as `openssl req -x509` makes it.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context
