"""What needs two methods: joint inversion for Vs, and the test of co-location."""

from geotools.joint.colocation import Colocation, colocate
from geotools.joint.shear_velocity import ShearProfile, invert_jointly, shear_volume

__all__ = ["Colocation", "ShearProfile", "colocate", "invert_jointly", "shear_volume"]
