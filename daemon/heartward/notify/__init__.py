"""Getting word to the caregivers. `notifier.Notifier` is the way in."""
