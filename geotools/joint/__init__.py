"""What needs two methods: joint inversion for Vs, and the test of co-location."""

from geotools.joint.shear_velocity import ShearProfile, invert_jointly, shear_volume

__all__ = ["ShearProfile", "invert_jointly", "shear_volume"]
