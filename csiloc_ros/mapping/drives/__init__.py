"""A site from recordings that have no places."""
