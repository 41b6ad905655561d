"""The former name of `DryRun`."""

from .dry_run import DryRun

Rehearsal = DryRun
