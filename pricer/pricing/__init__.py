"""From contracts and market data to equations, and from their solutions to tables."""
