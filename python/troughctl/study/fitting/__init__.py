"""Fit a plant's efficiency, heat loss and inertia to a log of its inlet, outlet, flow and sun."""
