"""Who may see the page and press its buttons.

There are no cookies: the page sends the token itself, so a browser has nothing to lend to another site.
"""

import hmac
from dataclasses import dataclass, field
from http import HTTPStatus
from ipaddress import ip_address
from urllib.parse import urlsplit

from heartward.web.server import Refusal, Request


@dataclass(frozen=True)
class Guard:
    hostnames: frozenset[str]
    token: str | None = field(repr=False)

    def check_host(self, request: Request) -> None:
        """Against DNS rebinding: a stranger can point a name at this device, but cannot own its address."""
        try:
            host = urlsplit("//" + request.headers.get("host", "")).hostname or ""
            if host not in self.hostnames:
                ip_address(host)
        except ValueError:
            raise Refusal(
                HTTPStatus.MISDIRECTED_REQUEST,
                "Open the page by its IP address, or add this name to web.hostnames.",
            ) from None

    def check_access(self, request: Request) -> None:
        """For the patient's data and the buttons."""
        if not _from_our_page(request):
            raise Refusal(HTTPStatus.FORBIDDEN, "Other sites may not use this.")
        offered = request.headers.get("authorization", "").encode("latin-1")
        if self.token and not hmac.compare_digest(offered, f"Bearer {self.token}".encode()):
            raise Refusal(HTTPStatus.UNAUTHORIZED, "This needs the token: see `heartward status --qr`.")
        # No browser lets another site send this type without first asking, and asking is never granted.
        content_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
        if request.method == "POST" and content_type != "application/json":
            raise Refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Send application/json.")


def _from_our_page(request: Request) -> bool:
    """Browsers send Sec-Fetch-Site only to loopback and HTTPS, and Origin not on every GET: ask for both."""
    host = request.headers.get("host", "")
    return request.headers.get("sec-fetch-site", "none") in ("same-origin", "none") and request.headers.get(
        "origin"
    ) in (None, f"http://{host}", f"https://{host}")
