"""Deals on one asset whose variance follows Heston's model."""
