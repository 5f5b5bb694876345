"""Measurements, one a file. ``parts`` holds what they share, and ``routes`` their instruments."""

import sys

from ivlab.procedures.parts import common_settings, electrical, measurement, settings

# Measurements written for ivlab 0.1 import these four directly from this package.
for _part in (common_settings, electrical, measurement, settings):
    sys.modules[_part.__name__.replace(".parts", "")] = _part
