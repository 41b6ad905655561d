"""Run files, input tables, stored work and results, on local disk and object stores."""
