"""The default locator, with one module for each kind of radio."""
