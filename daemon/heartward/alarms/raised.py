"""Which changes of an episode are a new alarm."""

from collections.abc import Iterable, Iterator

from heartward.events import Alarm, Episode


def raises_alarm(before: Episode | None, after: Episode) -> bool:
    """An episode alarms when it first has a priority, and again each time it worsens."""
    if after.priority is None:
        return False
    return before is None or after.priority != before.priority or after.grade > before.grade


def alarms_raised(updates: Iterable[Episode]) -> Iterator[Alarm]:
    """The alarms that these episode updates, in order, sound on the device."""
    still_open: dict[int, Episode] = {}
    for episode in updates:
        if episode.priority and raises_alarm(still_open.get(episode.id), episode):
            yield Alarm(episode.kind, episode.priority, episode.updated_s)
        still_open[episode.id] = episode
        if episode.end_s is not None:
            del still_open[episode.id]
