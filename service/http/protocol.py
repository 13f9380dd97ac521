"""What the server and its client agree on. Light, as the command line imports it."""

import ipaddress

TOKEN = "HEATSWEEP_TOKEN"
READ_TOKEN = "HEATSWEEP_READ_TOKEN"

RUN_HEADER = "Heatsweep-Run"
"""The id of the run that answered."""
INCOMPLETE_HEADER = "Heatsweep-Incomplete"
"""There if that run is incomplete, with its state."""


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
