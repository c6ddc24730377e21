"""Tables and files to and from panels. Internal."""
