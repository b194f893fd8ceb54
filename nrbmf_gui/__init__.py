"""The NRBMF Studio window. Private throughout: its interface is the ``nrbmf-gui`` command."""
