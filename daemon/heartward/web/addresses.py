"""The names and the address that reach the page."""

import fcntl
import socket
import struct
from ipaddress import ip_address

from heartward.web.settings import WebSettings

SIOCGIFADDR = 0x8915  # linux/sockios.h


def own_hostnames(settings: WebSettings) -> frozenset[str]:
    """Anyone on the network can claim a `.local` name, so those count only behind a token."""
    name = _short_name()
    return frozenset(("localhost", *settings.hostnames, *((name, f"{name}.local") * settings.needs_token)))


def page_address(settings: WebSettings, port: int, token: str | None) -> str:
    """The token goes in the fragment, which browsers send to no server and put in no referrer."""
    host = settings.host
    if ip_address(host).is_unspecified:
        host = _network_address() or f"{_short_name()}.local"
    if ":" in host:
        host = f"[{host}]"
    return f"http://{host}:{port}/" + (f"#{token}" if token else "")


def _short_name() -> str:
    return socket.gethostname().partition(".")[0].lower()


def _network_address() -> str | None:
    """An IPv4 address of this device, Wi-Fi's by preference. Nothing is sent to find it."""
    try:
        names = sorted((name for _, name in socket.if_nameindex()), key=lambda name: not name.startswith("w"))
    except OSError:  # a sandbox may forbid the question
        names = ["wlan0", "eth0", "usb0"]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for name in names:
            try:
                address = ip_address(
                    fcntl.ioctl(probe, SIOCGIFADDR, struct.pack("40s", name.encode()))[20:24]
                )
            except OSError:  # it has no address
                continue
            if not address.is_loopback:
                return str(address)
    return None
