"""Who is told, in which order, and what counts as an answer."""

import math
import re
import unicodedata
from collections.abc import Sequence

from heartward.devices.gpsd import Fix
from heartward.notify.cases import Route, Topic
from heartward.notify.settings import Contact, NotifySettings, Place

EARTH_RADIUS_M = 6_371_000
# Indoors the last fix is the one taken at the door, so even an old one tells the place: a day and a night.
OLDEST_FIX_FOR_PLACE_S = 24 * 3600
_OK = {"ok", "okay", "\u043e\u043a", "\u03bf\u03ba"}  # also as Cyrillic and Greek keyboards type it
_HARMLESS = re.compile(r"((i am|i m|im|coming|going|calling|helping|on my way|omw|now|thanks|thank you) )*")


def routes(contact: Contact) -> list[Route]:
    return [
        Route(contact.name, channel, address)
        for channel in ("sms", "email", "call")
        if (address := getattr(contact, channel))
    ]


def rungs(topic: Topic, settings: NotifySettings, fix: Fix | None, now: float) -> list[list[Route]]:
    """Each rung of an alarm writes to the next contact and rings the one before. A fault has one for all."""
    if topic == "fault":
        return [[route for contact in settings.contacts for route in _first_routes(contact)]]
    place = place_at(fix, settings.places, now)
    first = place.contacts if place else ()
    contacts = sorted(settings.contacts, key=lambda c: first.index(c.name) if c.name in first else len(first))
    ladder, calls = [], list[Route]()
    for contact in contacts:
        ladder.append(_first_routes(contact) + calls)
        calls = [route for route in routes(contact) if route not in ladder[-1]]
    return [*ladder, calls] if calls else ladder


def _first_routes(contact: Contact) -> list[Route]:
    """E-mail alone wakes nobody, so a contact who takes no texts is rung from the start."""
    every = routes(contact)
    chosen = [route for route in every if route.channel != "call"] if contact.sms else every
    return sorted(chosen, key=lambda route: route.channel == "email")


def place_at(fix: Fix | None, places: Sequence[Place], now: float) -> Place | None:
    """The smallest of the places that hold the position."""
    if fix is None or (fix.age_s(now) or 0) > OLDEST_FIX_FOR_PLACE_S:
        return None
    holding = [place for place in places if _distance_m(fix, place) <= place.radius_m]
    return min(holding, key=lambda place: place.radius_m, default=None)


def _distance_m(fix: Fix, place: Place) -> float:
    north = math.radians(fix.latitude - place.latitude)
    east = math.radians((fix.longitude - place.longitude + 180) % 360 - 180)
    return EARTH_RADIUS_M * math.hypot(north, east * math.cos(math.radians(place.latitude)))


def says_ok(text: str) -> bool:
    """Strict, because a wrong yes stops the search for help: "OK but I am abroad" and "ok?" are not."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("o.k", "ok")
    words = re.findall(r"[\w?]+", text)
    return bool(words and words[0] in _OK and _HARMLESS.fullmatch("".join(f"{w} " for w in words[1:])))
