"""Robertson, Inalhan and How, "Spacecraft Formation Flying Control Design for the Orion Mission"."""
