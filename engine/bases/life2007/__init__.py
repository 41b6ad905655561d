"""Life reserves under the 2007 principle-based requirements."""
