"""Tables and arrays to panels, and the layout that leads back from arrays to tables."""
