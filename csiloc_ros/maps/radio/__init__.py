"""What the radios sound like from place to place: a survey's fingerprints, and the maps fitted to them."""
