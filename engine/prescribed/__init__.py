"""VM-21's prescribed projection: its assumptions, and what the kernel needs to follow them."""
