"""This module checks the Host header, which stops DNS rebinding.

Without the check, a web page could point its own name at 127.0.0.1, and read the port through a visitor's browser.
"""

import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from ipaddress import ip_address

_HOST = re.compile(r"(?:\[(?P<address>[0-9a-f:.]+)\]|(?P<name>[\w.-]{1,254}))(?::\d*)?", re.ASCII)


def allowed_hosts(own_name: str, addresses: Iterable[str], configured: Sequence[str]) -> list[str]:
    """Return globs of the names that a port answers to, given the addresses that it is bound to."""
    if not configured and not all(ip_address(address).is_loopback for address in addresses):
        return ["*"]
    return [name.lower().removesuffix(".") for name in ("localhost", "*.localhost", own_name, *configured)]


def is_allowed(header: str | None, globs: Sequence[str]) -> bool:
    # Browsers always send the header, so a request without it comes from some other program.
    if not header or "*" in globs:
        return True
    if not (found := _HOST.fullmatch(header.lower())):
        return False
    # The port is ignored, because a tunnel changes it.
    name = (found["address"] or found["name"]).removesuffix(".")
    try:
        ip_address(name)
    except ValueError:
        return any(fnmatchcase(name, glob) for glob in globs)
    return True  # only a name can be rebound
