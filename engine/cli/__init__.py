"""The ``nrbmf`` command: one file a subcommand, each thin over the stages."""
