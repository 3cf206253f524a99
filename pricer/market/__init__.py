"""Market data and funding terms, as frozen data. Rates and vols are decimals a year."""
