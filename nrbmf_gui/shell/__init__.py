"""The window around the tabs: menus, side bar, status bar, theme and safety net."""
