"""The geometry library, or the message that says how to install it."""

from heatsweep.storage.errors import require

shapely = require("shapely", "geo")
