"""A simulated field behind a server that is as strict as a PLC."""
