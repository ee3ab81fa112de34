"""Addresses as they may be shown: without passwords, tokens or signed queries."""

import hashlib
import re

# These change each time that an address is signed, so they must not be a part of its name.
_SIGNING = re.compile(
    r"(?i)x-(amz|goog)-.*|.*(signature|token|secret|password|credential|expires|key-?(pair-?)?id)"
    r"|googleaccessid|policy|auth|(api|access)[-_]?key|sig|s[etpvr]|spr|sk(oid|tid|t|e|s|v)"
)
_ADDRESS = re.compile(r"(?i)\b[a-z][a-z0-9+.-]{0,20}://[^\s'\"<>]+")
_PARTS = re.compile(r"(?s)([^:]*)://(?:[^/?#]*@)?([^?#]*)(?:\?([^#]*))?")


def public_form(url: str) -> str:
    """The address without its user, password and query.

    A short digest stands for the fields of a query that are not known to be a signature, so
    that `get?id=1` and `get?id=2` keep different names.
    """
    parts = _PARTS.match(url)
    if parts is None or not parts[1].lower().startswith(("http", "ftp")):
        return re.sub(r"://[^/]*@", "://", url, count=1)  # elsewhere `?` is a part of the name
    fields = (parts[3] or "").split("&")
    kept = [field for field in fields if field and not _SIGNING.fullmatch(field.partition("=")[0])]
    digest = hashlib.sha256("&".join(kept).encode(errors="replace")).hexdigest()[:8]
    return f"{parts[1]}://{parts[2]}" + (f"?{digest}" if kept else "")


def without_secrets(text: str) -> str:
    """A library's message, with each address in its public form."""
    return _ADDRESS.sub(lambda match: public_form(match[0]), text) if "://" in text else text


def without_signatures(text: str) -> str:
    """A user's cell, in which only the addresses that carry credentials are changed."""

    def cleaned(match: re.Match[str]) -> str:
        parts = _PARTS.match(match[0])
        assert parts is not None
        fields = (field.partition("=")[0] for field in (parts[3] or "").split("&"))
        has_secret = re.match(r"[^:]*://[^/?#]*@", match[0]) or any(map(_SIGNING.fullmatch, fields))
        return public_form(match[0]) if has_secret else match[0]

    return _ADDRESS.sub(cleaned, text) if "://" in text else text
