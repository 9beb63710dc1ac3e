"""The belief once ranges leave only one place open: a few Kalman filters, which also learn about the radio."""
