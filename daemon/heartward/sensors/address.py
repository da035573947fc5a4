"""Where a sensor is found."""

import re
from dataclasses import dataclass
from urllib.parse import urlsplit

_BLUETOOTH = re.compile(r"[0-9A-F]{2}([:-]?)([0-9A-F]{2}\1){4}[0-9A-F]{2}", re.IGNORECASE)


@dataclass(frozen=True)
class Tcp:
    host: str
    port: int

    def __str__(self) -> str:
        return f"tcp://[{self.host}]:{self.port}" if ":" in self.host else f"tcp://{self.host}:{self.port}"


@dataclass(frozen=True)
class Bluetooth:
    address: str

    def __str__(self) -> str:
        return self.address


@dataclass(frozen=True)
class Serial:
    path: str

    def __str__(self) -> str:
        return self.path


Address = Tcp | Bluetooth | Serial


def parse_address(text: str) -> Address:
    """Raises ValueError."""
    text = text.strip()
    if _BLUETOOTH.fullmatch(text):
        return Bluetooth(":".join(re.findall("[0-9A-F]{2}", text.upper())))
    if text.startswith("/") and text.isprintable():
        return Serial(text)
    if text.lower().startswith("tcp://") and (tcp := parse_tcp(text)) and tcp.port:
        return tcp
    raise ValueError(
        "must be a Bluetooth address such as 00:14:C5:A1:02:03, a serial device such as /dev/rfcomm0, "
        "or tcp://HOST:PORT"
    )


def parse_tcp(text: str) -> Tcp | None:
    """From tcp://HOST:PORT or HOST:PORT."""
    try:
        parts = urlsplit(text if "://" in text else f"tcp://{text}")
        host, port = parts.hostname, parts.port
    except ValueError:
        return None
    extras = parts.path.strip("/") or parts.query or parts.fragment or parts.username
    if parts.scheme != "tcp" or not host or " " in host or port is None or extras:
        return None
    return Tcp(host, port)
