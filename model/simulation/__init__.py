"""Error rates by Monte Carlo, of designs and of the decoders that they are compared with."""
