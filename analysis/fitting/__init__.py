"""A Thevenin cell from measured logs, or from a datasheet."""
