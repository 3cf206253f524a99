"""From listed quotes to forwards, an arbitrage-free surface and Heston parameters."""
