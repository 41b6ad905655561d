"""The reserve under VM-21 with its prescribed projection, and capital under the current LR027."""
