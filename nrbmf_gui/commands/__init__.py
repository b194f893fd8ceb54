"""What menus and buttons do. The shell and the tabs both offer these actions."""
