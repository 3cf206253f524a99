"""The mathematics: forward-backward SDEs and the scheme that solves them. Knows no finance."""
