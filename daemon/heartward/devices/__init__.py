"""GPIO, gpsd and systemd."""
