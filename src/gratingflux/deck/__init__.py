"""Text in, typed description out: keys, units, sweeps and table readers."""
