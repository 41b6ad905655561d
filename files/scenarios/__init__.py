"""Scenario files as companies have them: the long table, the NAIC's GOES file and the Academy's folder."""
