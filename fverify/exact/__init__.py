"""The exact side: operators and manufactured loads. Nothing here uses ffem."""
