"""Physical constants, in SI units."""

GRAVITATIONAL_CONSTANT = 6.6743e-11
MAGNETIC_CONSTANT = 1e-7  # permeability of free space over 4π
