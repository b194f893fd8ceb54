"""The icon and the desktop entry. This folder is installed as ``nrbmf_gui.resources``."""
