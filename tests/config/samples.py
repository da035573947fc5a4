"""Configurations to start from."""

import re

from tools.config_reference import EXAMPLE

# Outside programs rely on this one exactly as it is.
MINIMAL = """\
patient: {name: Test Patient, phone: "+12025550100"}
sensor: {kind: alive, address: "tcp://127.0.0.1:7000"}   # or a Bluetooth address, or a serial device
gpio: {driver: mock}                                     # lgpio by default; never falls back to mock
alerts: {countdown_s: 60, fault_after_s: 900}
contacts:
  - {name: Test Contact, sms: "+12025550101"}            # and/or call, email
twilio: {account_sid: AC..., auth_token: ..., from_number: "+12025550102", base_url: "http://127.0.0.1:7001"}
gpsd: {host: 127.0.0.1, port: 2947}
web: {enabled: false}
state_dir: /var/lib/heartward
"""


def edited(old, new):
    assert old in MINIMAL
    return MINIMAL.replace(old, new, 1)


def uncommented_example():
    return re.sub(r"(?m)^#(?! \S)", "", EXAMPLE.read_text())
