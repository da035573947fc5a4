"""The daemon: it wires the parts together and owns the fixed-deadline loop. `daemon.Daemon` is the way in."""
