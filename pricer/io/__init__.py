"""Files in and out. Every table goes through `tables.read_table`, whatever it holds."""
