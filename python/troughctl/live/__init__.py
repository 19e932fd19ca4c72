"""The control service, its OPC UA link, and a simulated field to rehearse against."""
