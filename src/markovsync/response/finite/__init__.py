"""The driven clock beyond second order."""
