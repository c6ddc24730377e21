"""Files on a disk or in object storage, and writing them so that they appear whole."""
