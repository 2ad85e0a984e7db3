"""What each command does. Only `adapter` calls ffem."""
