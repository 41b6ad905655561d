"""Life insurance under the 2007 principle-based method."""
