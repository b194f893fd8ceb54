"""The projected-gradient core that every gradient method runs on."""
