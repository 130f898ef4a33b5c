"""The plain route through SLEPc, which shares no eigensolver with the search."""
