"""Flight software that every law can use."""
