"""OPC UA status codes."""

_LEAST_UNCERTAIN = 0x4000_0000


def is_good_status(status: object) -> bool:
    """From a code, a symbol, or an object with either. Uncertain is not good, though it comes with a value."""
    if isinstance(status, dict):
        status = status.get("Code", status.get("Symbol"))
    if isinstance(status, str):
        return status in ("", "0") or status.removeprefix("Status").lower().startswith(("good", "ok"))
    return status is None or (type(status) is int and 0 <= status < _LEAST_UNCERTAIN)
