"""Where results come from: ffem, a function, a command or files. Only `adapter` calls ffem."""
