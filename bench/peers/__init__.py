"""The general solvers that troughctl is timed beside."""
