"""Pure array functions. Lengths are in µm, wavevectors in 1/µm, and fields go as exp(-iωt)."""
